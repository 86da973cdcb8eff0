import { fileWriter } from '../files/writer.js'
import { parquetFormat } from './format.js'

export const parquetWriter = fileWriter(parquetFormat)
