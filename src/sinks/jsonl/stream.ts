import { fileStreamWriter } from '../files/stream/writer.js'
import { jsonlFormat } from './format.js'

export const jsonlStreamWriter = fileStreamWriter(jsonlFormat)
