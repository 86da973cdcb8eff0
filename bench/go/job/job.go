// Package job holds what the Go readers share: their argument, and how they divide and report the work.
package job

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"sync"
)

type Job struct {
	Brokers, Topic      string
	Partitions, Clients int
	Sasl                *struct{ Username, Password, CaFile string }
}

// Totals leaves Bytes at zero, and so unreported, when records are not decoded.
type Totals struct {
	Rows  int `json:"rows"`
	Bytes int `json:"bytes,omitempty"`
}

func Check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func (job Job) TLS() *tls.Config {
	authority, err := os.ReadFile(job.Sasl.CaFile)
	Check(err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	return &tls.Config{RootCAs: roots}
}

// Run deals the partitions out to the clients, reads all shares at once, and prints the sum.
func Run(read func(job Job, partitions []int32) Totals) {
	log.SetFlags(0)
	var job Job
	Check(json.Unmarshal([]byte(os.Args[1]), &job))
	shares := make([][]int32, min(job.Clients, job.Partitions))
	for partition := range job.Partitions {
		shares[partition%len(shares)] = append(shares[partition%len(shares)], int32(partition))
	}
	results := make([]Totals, len(shares))
	var group sync.WaitGroup
	for index, share := range shares {
		group.Go(func() { results[index] = read(job, share) })
	}
	group.Wait()
	var sum Totals
	for _, result := range results {
		sum.Rows += result.Rows
		sum.Bytes += result.Bytes
	}
	line, err := json.Marshal(sum)
	Check(err)
	fmt.Println(string(line))
}
