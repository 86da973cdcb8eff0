import { sqlCommand } from '../millrace.js'
import { sparkReader } from '../peers/spark.js'

const query = (topic) => `SELECT value.country AS country, count(*) AS events
  FROM read_kafka(subscribe => '${topic}', valueFormat => 'json') GROUP BY value.country`

function summarise(groups) {
  const answer = groups.map(({ country, events }) => `${country} ${events}`).sort()
  return { rows: groups.reduce((sum, { events }) => sum + Number(events), 0), answer: answer.join(', ') }
}

const spark = (name) => ({
  ...sparkReader(name),
  totals(lines) {
    const { groups, ...timing } = JSON.parse(lines.findLast((line) => line.startsWith('{')))
    return { ...summarise(groups), ...timing }
  },
})

export const sql = {
  title: 'SQL: GROUP BY a JSON field',
  workloads: ['json-zstd'],
  readers: {
    millrace: {
      command: (job) => sqlCommand(job, query(job.topic)),
      totals: (lines) => summarise(lines.filter(Boolean).map((line) => JSON.parse(line))),
    },
    'spark-from-json': spark('group-from-json'),
    'spark-json-path': spark('group-json-path'),
  },
  targets: [
    {
      name: 'GROUP BY speed against Spark SQL',
      measure: 'speed',
      of: 'millrace',
      against: ['spark-from-json', 'spark-json-path'],
      atLeast: 3,
    },
  ],
}
