import { libraryReader } from '../millrace.js'
import { kafkajsReader } from '../peers/clients.js'

export const iterate = {
  title: 'Records in the caller, with `for await`',
  workloads: ['json-lz4'],
  readers: { millrace: libraryReader('millrace-iterate.js'), kafkajs: kafkajsReader },
  targets: [
    { name: '`for await` speed against kafkajs', measure: 'speed', of: 'millrace', against: ['kafkajs'], atLeast: 3 },
  ],
}
