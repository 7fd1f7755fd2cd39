import { join } from 'node:path'
import t from 'tap'
import { onEachDatabase, sourceFor } from '../support/databases.js'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const WIDE = `select '${'x'.repeat(2000)}' as text from numbers a, numbers b`

async function fill({ query }) {
  await query('create table numbers (n integer)')
  await query(
    `insert into numbers values ${Array.from({ length: 300 }, (_, n) => `(${n})`).join()}`,
  )
}

onEachDatabase(t, 'a result far larger than the heap gets through', async (t, target) => {
  await fill(target)
  const main = `
    import { setTimeout as sleep } from 'node:timers/promises'
    import { openDataSource } from 'leaven/datasource'
    const source = await openDataSource({ url: process.env.URL, pool: { maximumPoolSize: 1 } })
    const connection = await source.acquire()
    const stream = connection.stream("${WIDE}")
    let [count, bytes] = [0, 0]
    for await (const rows of stream) {
      if (++count === 5) await sleep(500)
      if (count === 450) await connection.query('select 1')
      for (const { text } of rows) bytes += text.length
    }
    console.log(bytes)
    connection.release()
    await source.close()`
  const env = { URL: target.url, NODE_OPTIONS: '--max-old-space-size=40' }
  const { exited } = spawnNode(t, join(project(t, { 'main.js': main }), 'main.js'), { env })
  t.match(await exited, { code: 0, stdout: '180000000\n', stderr: /^$/ })
})

onEachDatabase(
  t,
  'rows that cannot be set aside fail their stream, and nothing else',
  async (t, target) => {
    await fill(target)
    const source = await sourceFor(t, { url: target.url })
    const connection = await source.acquire()
    await connection.query('begin')
    const stream = connection.stream(WIDE)
    const { TMPDIR = '/tmp' } = process.env
    process.env.TMPDIR = join(TMPDIR, 'no such folder')
    await connection.query('delete from numbers').finally(() => (process.env.TMPDIR = TMPDIR))
    await connection.query('commit')
    connection.release()
    t.same(await target.query('select n from numbers'), [])
    const read = async () => {
      for await (const _ of stream);
    }
    await t.rejects(read(), { code: 'LEAVEN_STREAM_FAILED', action: /TMPDIR/ })
  },
)
