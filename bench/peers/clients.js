// Peers that run a program of ours, which says how the client is tuned.
import { goProgram, javaProgram, nodeProgram } from '../programs.js'
import { javaLoginSettings } from './java-settings.js'

const goReader = (name, clients) => ({ command: (job) => [goProgram(name), JSON.stringify({ ...job, clients })] })

export const franzReader = (clients) => goReader('franz', clients)
export const floorReader = goReader('floor', 2)

export const javaReader = {
  slow: true,
  command(job) {
    const settings = Object.entries(javaLoginSettings(job)).map((setting) => setting.join('='))
    return [...javaProgram('Scan'), job.brokers, job.topic, job.partitions, ...settings]
  },
}

export const kafkajsReader = { slow: true, command: (job) => [...nodeProgram('kafkajs-scan.js'), JSON.stringify(job)] }
