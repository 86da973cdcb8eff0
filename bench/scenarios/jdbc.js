import { sourceBackfillCommand } from '../millrace.js'
import { sparkJdbcReader } from '../peers/spark.js'

// The keys are dense, so one partition for each core keeps every core busy to the end.
const tableOptions = ({ url, dbtable, user, password, executors }) => ({
  url,
  dbtable,
  user,
  password,
  partitionColumn: 'id',
  numPartitions: executors,
})

export const jdbc = {
  title: 'A PostgreSQL table to snappy Parquet',
  workloads: ['orders'],
  readers: {
    millrace: { command: (job) => sourceBackfillCommand(job, 'jdbc', tableOptions(job)) },
    spark: sparkJdbcReader((job) => ({ ...tableOptions(job), lowerBound: 1, upperBound: job.rows, fetchsize: 10_000 })),
  },
  targets: [
    { name: 'JDBC speed against Spark', measure: 'speed', of: 'millrace', against: ['spark'], atLeast: 1.5 },
    { name: 'JDBC peak RSS', measure: 'rssMiB', of: 'millrace', atMost: 400 },
  ],
}
