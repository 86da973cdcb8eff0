import { afterAll, beforeAll, expect, test } from 'vitest'
import { startCluster } from '../support/cluster.js'

let cluster
beforeAll(async () => {
  cluster = await startCluster({ nodes: 3 })
})
afterAll(() => cluster?.close())

test('records survive a leader move, a crash, a restart and a shutdown', { timeout: 180_000 }, async () => {
  const topic = await cluster.createTopic()
  const partition = async () => (await cluster.describeTopic(topic)).partitions[0]
  const patience = { timeout: 50_000 }
  await cluster.produce(topic, [{ value: 'before' }])

  const node = ((await partition()).leader % 3) + 1
  await cluster.moveLeader(topic, 0, node)
  await expect.poll(partition, patience).toMatchObject({ leader: node })

  await cluster.kill(node)
  await cluster.produce(topic, [{ value: 'after' }])
  await cluster.restart(node)
  await cluster.moveLeader(topic, 0, node)
  await cluster.stop(node)
  expect((await cluster.javaConsume(topic)).map(({ value }) => String(value))).toEqual(['before', 'after'])
})
