// What the broker and the socket alone cost: fetches into one reused buffer and reads only batch headers.
// It checks no CRC and decompresses nothing, so it is a floor and not a peer.
package main

import (
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"millrace/bench/job"
)

// Positions in a record batch.
const lengthAt, lengthEnd, lastOffsetDeltaAt, countAt, headerBytes = 8, 12, 23, 57, 61

type connection struct {
	net.Conn
	buffer []byte
}

func (c *connection) read(length int) []byte {
	c.buffer = slices.Grow(c.buffer[:0], length)[:length]
	_, err := io.ReadFull(c, c.buffer)
	job.Check(err)
	return c.buffer
}

// Only for versions whose response header is the bare correlation id.
func (c *connection) ask(request kmsg.Request) kmsg.Response {
	_, err := c.Write(kmsg.NewRequestFormatter().AppendRequest(nil, request, 0))
	job.Check(err)
	response := request.ResponseKind()
	job.Check(response.ReadFrom(c.read(int(binary.BigEndian.Uint32(c.read(4))))[4:]))
	return response
}

func connect(work job.Job) *connection {
	if work.Sasl == nil {
		socket, err := net.Dial("tcp", work.Brokers)
		job.Check(err)
		return &connection{Conn: socket}
	}
	socket, err := tls.Dial("tcp", work.Brokers, work.TLS())
	job.Check(err)
	broker := &connection{Conn: socket}
	broker.ask(&kmsg.SASLHandshakeRequest{Version: 1, Mechanism: "PLAIN"})
	login := []byte("\x00" + work.Sasl.Username + "\x00" + work.Sasl.Password)
	answer := broker.ask(&kmsg.SASLAuthenticateRequest{Version: 1, SASLAuthBytes: login})
	job.Check(kerr.ErrorForCode(answer.(*kmsg.SASLAuthenticateResponse).ErrorCode))
	return broker
}

func fetchRequest(topic string, next map[int32]int64) kmsg.Request {
	wanted := kmsg.FetchRequestTopic{Topic: topic}
	for partition, offset := range next {
		each := kmsg.NewFetchRequestTopicPartition()
		each.Partition, each.FetchOffset, each.PartitionMaxBytes = partition, offset, 2<<20
		wanted.Partitions = append(wanted.Partitions, each)
	}
	request := kmsg.NewPtrFetchRequest()
	request.Version, request.MaxBytes, request.Topics = 11, 16<<20, []kmsg.FetchRequestTopic{wanted}
	return request
}

func read(work job.Job, partitions []int32) (totals job.Totals) {
	broker := connect(work)
	next := map[int32]int64{}
	for _, partition := range partitions {
		next[partition] = 0
	}
	for len(next) > 0 {
		response := broker.ask(fetchRequest(work.Topic, next)).(*kmsg.FetchResponse)
		for _, fetched := range response.Topics[0].Partitions {
			job.Check(kerr.ErrorForCode(fetched.ErrorCode))
			for rest := fetched.RecordBatches; len(rest) >= headerBytes; {
				field := func(at int) int { return int(binary.BigEndian.Uint32(rest[at:])) }
				size := lengthEnd + field(lengthAt)
				if size > len(rest) {
					break
				}
				totals.Rows += field(countAt)
				next[fetched.Partition] = int64(binary.BigEndian.Uint64(rest)) + int64(field(lastOffsetDeltaAt)) + 1
				rest = rest[size:]
			}
			if next[fetched.Partition] >= fetched.HighWatermark {
				delete(next, fetched.Partition)
			}
		}
	}
	return totals
}

func main() { job.Run(read) }
