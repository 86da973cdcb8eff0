import { fileWriter } from '../files/writer.js'
import { createJsonlEncoder } from './encoder.js'

export const jsonlWriter = fileWriter({
  typed: false,
  extension: () => '.jsonl',
  createEncoder: (_config, write, context) => createJsonlEncoder(write, context),
})
