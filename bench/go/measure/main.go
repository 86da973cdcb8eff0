// Runs a command as a whole process, then prints what it used as a line of JSON after its own output.
// With -lines, that output goes through a pipe and is only counted, and the count is reported as rows.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"io"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
	"time"
)

// A reader that hangs must not hold up the others for ever.
const timeLimit = 10 * time.Minute

func countLines(output io.Reader) (lines int) {
	buffer := make([]byte, 1<<20)
	for {
		length, err := output.Read(buffer)
		lines += bytes.Count(buffer[:length], []byte{'\n'})
		if err != nil {
			return lines
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	log.SetFlags(0)
	counting := flag.Bool("lines", false, "count the lines of output")
	flag.Parse()
	interrupted, _ := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	limited, cancel := context.WithTimeout(interrupted, timeLimit)
	defer cancel()
	command := exec.CommandContext(limited, flag.Arg(0), flag.Args()[1:]...)
	command.Stderr = os.Stderr
	output, err := command.StdoutPipe()
	check(err)
	usage := map[string]any{}
	start := time.Now()
	check(command.Start())
	if *counting {
		usage["rows"] = countLines(output)
	} else {
		_, err = io.Copy(os.Stdout, output)
		check(err)
	}
	err = command.Wait()
	check(limited.Err())
	check(err)
	elapsed := time.Since(start)
	state := command.ProcessState
	peakRss := state.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" { // macOS counts bytes, the others KiB.
		peakRss *= 1024
	}
	usage["seconds"] = elapsed.Seconds()
	usage["cpuSeconds"] = (state.UserTime() + state.SystemTime()).Seconds()
	usage["peakRssBytes"] = peakRss
	check(json.NewEncoder(os.Stdout).Encode(usage))
}
