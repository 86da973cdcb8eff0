import { buildColumn } from '../../batch/build.js'
import { bitAt, bytesOf } from '../../batch/layout.js'
import type { ColumnData, DataType } from '../../batch/types.js'
import type { ExecutorContext } from '../../contract/context.js'
import { SchemaError } from '../../contract/errors.js'
import { JsonReader } from '../../json/reader.js'
import type { BadPayload, DecodedPayloads, PayloadConfig, PayloadDecoder, PayloadFormat } from '../format.js'
import { openRegistry } from '../registry/client.js'
import { FRAME_BYTES, NOT_FRAMED, schemaIdAt } from '../registry/framing.js'
import { plannedSchemas, unusableSchema } from '../registry/planned-schemas.js'
import type { RegisteredSchema } from '../registry/types.js'
import { mergeVersions, misfit, REPLAN } from '../registry/versions.js'
import { typeOfJsonSchema } from './types.js'

type Fault = Omit<BadPayload, 'row'>

function typeOf(schema: RegisteredSchema): DataType {
  try {
    return typeOfJsonSchema(schema)
  } catch (cause) {
    const message = `Cannot use the registry's schema ${schema.id} as JSON Schema: ${(cause as Error).message}. Correct it, or its references.`
    throw new SchemaError('INVALID_SCHEMA', message, { cause })
  }
}

/** The JSON reader takes objects, so any other document goes inside one. Undefined if it is no JSON by itself. */
function wrap(name: string, document: Buffer): Buffer | undefined {
  try {
    JSON.parse(document.toString())
  } catch {
    return undefined
  }
  return Buffer.concat([Buffer.from(`{"${name}":`), document, Buffer.from('}')])
}

class JsonSchemaDecoder implements PayloadDecoder {
  readonly #reader: JsonReader
  /** Null for a schema whose documents fit. */
  readonly #faults = new Map<number, Fault | null>()

  constructor(
    private readonly config: PayloadConfig,
    private readonly output: DataType,
    readonly type: DataType,
  ) {
    const fields = type.kind === 'struct' ? type.fields : [{ name: config.part, type }]
    this.#reader = new JsonReader({ fields }, { unknownFields: 'ignore', badDocuments: 'list' })
  }

  async decode(payloads: ColumnData, context: ExecutorContext): Promise<DecodedPayloads> {
    const { length, offsets, validity, nullCount } = payloads
    const bytes = bytesOf(payloads.values!)
    const isRecord = this.type.kind === 'struct'
    const documents: (Buffer | undefined)[] = new Array(length)
    const bad: BadPayload[] = []
    for (let row = 0; row < length; row++) {
      if (nullCount > 0 && !bitAt(validity!, row)) continue
      const [start, end] = [offsets![row]!, offsets![row + 1]!]
      const id = schemaIdAt(bytes, start, end)
      let fault = id === undefined ? { reason: NOT_FRAMED } : this.#faults.get(id)
      if (fault === undefined) fault = await this.#judge(id!, context)
      if (!fault) {
        const document = bytes.subarray(start + FRAME_BYTES, end)
        documents[row] = isRecord ? document : wrap(this.config.part, document)
      }
      if (!documents[row]) bad.push({ row, ...(fault ?? { reason: 'it is not JSON' }) })
    }
    const rows = this.#reader.read(buildColumn(documents, { kind: 'binary' }, this.config.part))
    for (const { row, reason } of rows.bad) bad.push({ row, reason })
    return { column: isRecord ? rows.struct : rows.struct.children![0]!, bad: bad.sort((a, b) => a.row - b.row) }
  }

  async #judge(id: number, context: ExecutorContext): Promise<Fault | null> {
    const schema = await openRegistry(this.config.registry!, context).byId(id)
    if (schema?.schemaType !== 'JSON') return unusableSchema(id, schema, 'JSON')
    let fault: Fault | null
    try {
      const problem = misfit(typeOfJsonSchema(schema), this.output, this.config.part)
      fault = problem ? { reason: `schema ${id} does not fit: ${problem}`, fix: REPLAN } : null
    } catch (error) {
      fault = { reason: `schema ${id} cannot be used: ${(error as Error).message}` }
    }
    this.#faults.set(id, fault)
    return fault
  }
}

export const jsonSchemaFormat: PayloadFormat = {
  async describe(config, source, context) {
    const schemas = await plannedSchemas(config, source, context, 'JSON')
    return { type: mergeVersions(schemas.map(typeOf), config.part, (warning) => context.warn(warning)) }
  },
  createDecoder: (config, { type }, wanted) => new JsonSchemaDecoder(config, type, wanted),
}
