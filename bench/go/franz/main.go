// franz-go set up for speed: assigned partitions, no group, 2 MiB fetches from each partition, and a
// garbage collector that runs a quarter as often. It checks CRCs, as it does by default.
package main

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"millrace/bench/job"
)

func read(work job.Job, partitions []int32) (totals job.Totals) {
	unfinished := map[int32]bool{}
	starts := map[int32]kgo.Offset{}
	for _, partition := range partitions {
		unfinished[partition] = true
		starts[partition] = kgo.NewOffset().At(0)
	}
	options := []kgo.Opt{
		kgo.SeedBrokers(work.Brokers),
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{work.Topic: starts}),
		kgo.FetchMaxPartitionBytes(2 << 20),
		kgo.FetchMaxWait(10 * time.Millisecond),
	}
	if work.Sasl != nil {
		login := plain.Auth{User: work.Sasl.Username, Pass: work.Sasl.Password}
		options = append(options, kgo.DialTLSConfig(work.TLS()), kgo.SASL(login.AsMechanism()))
	}
	// Never closed, because leaving is no part of reading.
	client, err := kgo.NewClient(options...)
	job.Check(err)
	for len(unfinished) > 0 {
		client.PollFetches(context.Background()).EachPartition(func(fetched kgo.FetchTopicPartition) {
			job.Check(fetched.Err)
			totals.Rows += len(fetched.Records)
			for _, record := range fetched.Records {
				totals.Bytes += len(record.Key) + len(record.Value)
				if record.Offset+1 == fetched.HighWatermark {
					delete(unfinished, fetched.Partition)
				}
			}
		})
	}
	return totals
}

func main() {
	debug.SetGCPercent(400)
	job.Run(read)
}
