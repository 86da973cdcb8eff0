const KIB = 1024

const json = { shape: 'json', records: 6_000_000, partitions: 8, batchBytes: 128 * KIB }

/** The topics to read. A `shape` is defined in go/generate/shapes.go, and `batchBytes` is the producer's limit. */
export const WORKLOADS = {
  small: { shape: 'small', records: 20_000_000, partitions: 8, codec: 'none', batchBytes: 256 * KIB },
  'json-lz4': { ...json, codec: 'lz4' },
  'json-zstd': { ...json, codec: 'zstd' },
  'json-one': { ...json, codec: 'zstd', partitions: 1 },
  'json-tiny': { ...json, codec: 'lz4', records: 1_500_000, batchBytes: 2 * KIB },
}
