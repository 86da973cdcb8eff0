import { fileStreamWriter } from '../files/stream/writer.js'
import { parquetFormat } from './format.js'

export const parquetStreamWriter = fileStreamWriter(parquetFormat)
