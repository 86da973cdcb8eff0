// Fills a topic through franz-go, and prints the totals that every reader must arrive at.
// For another producer, it prints the records instead.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

type workload struct {
	Brokers, Topic, Shape, Codec, Producer string
	Records, Partitions                    int
	BatchBytes                             int32
}

var codecs = map[string]kgo.CompressionCodec{
	"none":   kgo.NoCompression(),
	"gzip":   kgo.GzipCompression(),
	"snappy": kgo.SnappyCompression(),
	"lz4":    kgo.Lz4Compression(),
	"zstd":   kgo.ZstdCompression(),
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Keys and values take turns, one on each line.
func printRecords(count int, makeRecord shape, random *rand.Rand) {
	output := bufio.NewWriter(os.Stdout)
	for index := range count {
		key, value := makeRecord(index, random)
		fmt.Fprintf(output, "%s\n%s\n", key, value)
	}
	check(output.Flush())
}

func main() {
	log.SetFlags(0)
	var job workload
	check(json.Unmarshal([]byte(os.Args[1]), &job))
	makeRecord, knownShape := shapes[job.Shape]
	codec, knownCodec := codecs[job.Codec]
	if !knownShape || !knownCodec {
		log.Fatalf("unknown shape %q or codec %q", job.Shape, job.Codec)
	}
	random := rand.New(rand.NewPCG(1, 1))
	if job.Producer != "" {
		printRecords(job.Records, makeRecord, random)
		return
	}
	client, err := kgo.NewClient(
		kgo.SeedBrokers(job.Brokers),
		kgo.DefaultProduceTopic(job.Topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerBatchCompression(codec),
		kgo.ProducerBatchMaxBytes(job.BatchBytes),
		// Long enough that batches fill up, however busy the machine is.
		kgo.ProducerLinger(5*time.Second),
		kgo.MaxBufferedRecords(200_000),
		kgo.MetadataMinAge(100*time.Millisecond),
		kgo.RecordDeliveryTimeout(2*time.Minute),
	)
	check(err)
	defer client.Close()

	bytes := 0
	for index := range job.Records {
		key, value := makeRecord(index, random)
		bytes += len(key) + len(value)
		record := &kgo.Record{Key: key, Value: value, Partition: int32(index % job.Partitions)}
		client.Produce(context.Background(), record, func(_ *kgo.Record, err error) { check(err) })
	}
	check(client.Flush(context.Background()))
	fmt.Printf("{\"rows\":%d,\"bytes\":%d}\n", job.Records, bytes)
}
