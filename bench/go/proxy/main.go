// proxy LISTEN TARGET DELAY: holds every byte for DELAY in each direction, and does not limit bandwidth.
package main

import (
	"log"
	"net"
	"os"
	"sync"
	"time"

	"millrace/bench/job"
)

// Up to 4 GiB may be on its way, far more than any reader asks for at once.
const chunkBytes, chunksInFlight = 256 << 10, 16 << 10

type chunk struct {
	bytes  *[chunkBytes]byte
	length int
	due    time.Time
}

var buffers = sync.Pool{New: func() any { return new([chunkBytes]byte) }}

func forward(from, to net.Conn, delay time.Duration) {
	queue := make(chan chunk, chunksInFlight)
	go func() {
		defer close(queue)
		for {
			bytes := buffers.Get().(*[chunkBytes]byte)
			length, err := from.Read(bytes[:])
			if err != nil {
				return
			}
			queue <- chunk{bytes, length, time.Now().Add(delay)}
		}
	}()
	for next := range queue {
		time.Sleep(time.Until(next.due))
		if _, err := to.Write(next.bytes[:next.length]); err != nil {
			from.Close()
		}
		buffers.Put(next.bytes)
	}
	to.Close()
}

func main() {
	delay, err := time.ParseDuration(os.Args[3])
	job.Check(err)
	listener, err := net.Listen("tcp", os.Args[1])
	job.Check(err)
	for {
		client, err := listener.Accept()
		job.Check(err)
		server, err := net.Dial("tcp", os.Args[2])
		if err != nil {
			log.Print(err)
			client.Close()
			continue
		}
		go forward(client, server, delay)
		go forward(server, client, delay)
	}
}
