import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { createConnection } from 'mysql2/promise'
import { compare, interleaved, median, table } from './report.js'
import { load, serve } from './servers.js'
import { streaming } from './streaming.js'

const USER = '"name":"Ada","email":"ada@example.test","age":36'
const TEXT = { method: 'GET', path: '/hello/say', status: 200, expected: 'Hello from bench' }
const JSON_POST = {
  method: 'POST',
  path: '/users',
  status: 201,
  body: `{${USER}}`,
  expected: `{"id":1,${USER}}`,
}
const ROW = { method: 'GET', path: '/accounts/1', status: 200, expected: '{"id":1,"owner":"Ada"}' }
const TRANSFER = { method: 'POST', path: '/transfers', status: 200, expected: 'done' }
const NEST = ['NestJS on Fastify', 'NestJS on Express']

async function using(name, options, measure) {
  const server = await serve(name, options)
  try {
    return await measure(server)
  } finally {
    await server.stop()
  }
}

/** A fresh process per round, warmed up before each work is measured. */
async function throughput(names, base, works, { rounds, seconds }, env) {
  const samples = await interleaved(names, rounds, (name) =>
    using(name, { env }, ({ url }) =>
      Object.values(works).map((work) => (load(url, work, 2), load(url, work, seconds).perSecond)),
    ),
  )
  for (const [index, title] of Object.keys(works).entries()) {
    compare(`${title}, requests/s`, samples, base, (sample) => sample[index])
  }
}

export const SUITES = {
  async http(options) {
    const names = ['node:http', 'Fastify', 'Leaven', 'Leaven, metrics on', ...NEST]
    await throughput(
      names,
      'Fastify',
      { 'Text GET': TEXT, 'Validated JSON POST': JSON_POST },
      options,
    )
  },

  async data(options) {
    const server = process.env.BENCH_MYSQL_URL ?? 'mysql://root@127.0.0.1:3306'
    const database = `leaven_bench_${process.pid}`
    const admin = await createConnection({ uri: server, multipleStatements: true })
    try {
      await admin.query(`create database ${database}; use ${database};
        create table accounts (id int primary key, owner varchar(20)); insert into accounts values (1, 'Ada');
        create table entries (id int auto_increment primary key, amount int)`)
      const names = ['Fastify with Kysely', 'Leaven with its ORM']
      const works = { 'One row by key': ROW, 'Two-write transaction': TRANSFER }
      await throughput(names, names[0], works, options, { DATABASE_URL: `${server}/${database}` })
    } finally {
      await admin.query(`drop database if exists ${database}`)
      await admin.end()
    }
  },

  streaming,

  async startup({ rounds }) {
    const names = ['node:http', 'Fastify', 'Leaven', 'Leaven, built', ...NEST]
    const samples = await interleaved(names, rounds * 3, (name) =>
      using(name, {}, ({ startupMs, rssMb }) => ({ startupMs, rssMb: rssMb() })),
    )
    compare('Spawn to first reply, ms', samples, 'Fastify', ({ startupMs }) => startupMs)
    compare('Memory when ready, MB', samples, 'Fastify', ({ rssMb }) => rssMb)
  },

  async memory() {
    const marks = [250_000, 750_000, 1_250_000]
    const rows = ['Fastify', 'Leaven'].map((name) => [name])
    for (const row of rows) {
      await using(row[0], { probe: true }, async ({ url, rssMb, heapMb }) => {
        let served = 0
        for (const mark of marks) {
          while (served < mark) served += load(url, JSON_POST, 1).requests
          row.push(`${(await heapMb()).toFixed(1)} (${rssMb().toFixed(0)})`)
        }
      })
    }
    table(
      [
        'Live heap (RSS) after so many POSTs, MB',
        ...marks.map((mark) => mark.toLocaleString('en')),
      ],
      rows,
    )
  },

  async scaling({ rounds }) {
    const script = join(import.meta.dirname, 'scaled-start.js')
    const once = (shape, count) =>
      Number(execFileSync(process.execPath, [script, shape, String(count)]))
    const time = (shape, count) => median(Array.from({ length: rounds }, () => once(shape, count)))
    const sizes = {
      beans: 10_000,
      chain: 10_000,
      routes: 2000,
      'plain routes': 2000,
      properties: 20_000,
    }
    const titles = { chain: 'beans in one chain', 'plain routes': 'routes on Fastify alone' }
    const rows = Object.entries(sizes).map(([shape, count]) => {
      const [small, large] = [time(shape, count / 10), time(shape, count)]
      const title = `${count.toLocaleString('en')} ${titles[shape] ?? shape}`
      return [title, small.toFixed(0), large.toFixed(0), (large / small).toFixed(1)]
    })
    table(['start() after imports, ms', 'A tenth', 'All', 'Ratio'], rows)
  },
}
