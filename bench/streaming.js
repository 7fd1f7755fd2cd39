import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { get } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { openDataSource } from 'leaven/datasource'
import { table } from './report.js'
import { serve } from './servers.js'

const ROWS = 1_000_000
const MARKS = [1, 250_000, 500_000, 750_000, ROWS]
const SERVERS = {
  MariaDB: [process.env.BENCH_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306', ''],
  PostgreSQL: [process.env.BENCH_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432', 'postgres'],
}

/** Sends a million rows to an HTTP client, and watches the server's memory on the way. */
export async function streaming() {
  const rows = []
  const folder = mkdtempSync(join(tmpdir(), 'leaven-bench-'))
  try {
    rows.push(['SQLite', ...(await measure(`sqlite:${folder}/bench.db`))])
  } finally {
    rmSync(folder, { recursive: true })
  }
  for (const [name, [server, home]] of Object.entries(SERVERS)) {
    const database = `leaven_bench_${process.pid}`
    await run(`${server}/${home}`, `create database ${database}`)
    try {
      rows.push([name, ...(await measure(`${server}/${database}`))])
    } finally {
      await run(`${server}/${home}`, `drop database ${database}`)
    }
  }
  const marks = MARKS.map((mark) => mark.toLocaleString('en'))
  table(['Live heap (RSS) after so many rows, MB', ...marks, 'Rows/s'], rows)
}

async function measure(url) {
  await run(
    url,
    'create table numbers (n integer)',
    `insert into numbers values ${Array.from({ length: 1000 }, (_, n) => `(${n})`).join()}`,
    `create table orders as select a.n * 1000 + b.n as id, '${'x'.repeat(200)}' as note from numbers a, numbers b`,
  )
  const server = await serve('Leaven with its ORM', { env: { DATABASE_URL: url }, probe: true })
  try {
    const cells = []
    await download(server, async (count) => {
      if (count < (MARKS[cells.length] ?? Infinity)) return
      cells.push(`${(await server.heapMb()).toFixed(1)} (${server.rssMb().toFixed(0)})`)
    })
    const began = performance.now()
    await download(server, () => {})
    const perSecond = Math.round(ROWS / (performance.now() - began)) * 1000
    return [...cells, perSecond.toLocaleString('en')]
  } finally {
    await server.stop()
  }
}

async function download({ url }, onProgress) {
  const [response] = await once(get(`${url}/orders`), 'response')
  let count = 0
  for await (const chunk of response) {
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) count++
    await onProgress(count)
  }
  if (count !== ROWS) throw new Error(`The response had ${count} rows.`)
}

async function run(url, ...statements) {
  const source = await openDataSource({ url })
  try {
    for (const sql of statements) await source.query(sql)
  } finally {
    await source.close()
  }
}
