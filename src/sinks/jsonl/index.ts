import { fileWriter } from '../files/writer.js'
import { jsonlFormat } from './format.js'

export const jsonlWriter = fileWriter(jsonlFormat)
