// Runs a command as a whole process, then prints what it used as a line of JSON after its own output.
package main

import (
	"encoding/json"
	"log"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

func main() {
	log.SetFlags(0)
	command := exec.Command(os.Args[1], os.Args[2:]...)
	command.Stdout, command.Stderr = os.Stdout, os.Stderr
	start := time.Now()
	if err := command.Run(); err != nil {
		log.Fatal(err)
	}
	elapsed := time.Since(start)
	state := command.ProcessState
	peakRss := state.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" { // macOS counts bytes, the others KiB.
		peakRss *= 1024
	}
	usage := map[string]any{
		"seconds":      elapsed.Seconds(),
		"cpuSeconds":   (state.UserTime() + state.SystemTime()).Seconds(),
		"peakRssBytes": peakRss,
	}
	if err := json.NewEncoder(os.Stdout).Encode(usage); err != nil {
		log.Fatal(err)
	}
}
