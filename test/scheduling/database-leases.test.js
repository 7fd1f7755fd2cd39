import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../support/databases.js'
import { checkout } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { needsRedis, redisFor } from '../support/redis.js'
import { instanceOn, leaseSuite } from './lease-suite.js'

async function open(t, dialect) {
  const { url, port, urlAt, query } = await databaseFor(t, dialect)
  const row = "application = 'shop' and job = 'sweep'"
  return {
    port,
    options: (via) => ({
      properties: {
        'leaven.application.name': 'shop',
        'leaven.datasource.url': via ? urlAt(via) : url,
      },
    }),
    async read() {
      const [{ application: _, job: __, ...lease }] = await query(
        `select * from leaven_leases_v1 where ${row}`,
      )
      return { ...lease, last_tick: Number(lease.last_tick), expires_at: Number(lease.expires_at) }
    },
    async write({ holder, last_tick, expires_at }) {
      const exists = (await query(`select 1 from leaven_leases_v1 where ${row}`)).length > 0
      const sql = exists
        ? `update leaven_leases_v1 set holder = ?, last_tick = ?, expires_at = ? where ${row}`
        : "insert into leaven_leases_v1 values ('shop', 'sweep', ?, ?, ?)"
      await query(sql, [holder, last_tick, expires_at])
    },
  }
}

for (const dialect of ['sqlite', 'mysql', 'postgres']) {
  t.test(`leases on ${dialect}`, needs[dialect], async (t) =>
    leaseSuite(t, (t) => open(t, dialect), { hasServer: dialect !== 'sqlite' }),
  )
}

onEachDatabase(t, 'the table may be created beforehand, as documented', async (t, database) => {
  const page = readFileSync(join(checkout, 'docs/scheduling.md'), 'utf8')
  await database.query(/```sql\n([^`]+)```/.exec(page)[1])
  let runs = 0
  await instanceOn(t, database, { run: () => runs++ })
  await t.resolves(eventually(() => runs > 1))
})

t.test('a table that cannot be created stops start-up', needs.postgres, async (t) => {
  const database = await databaseFor(t, 'postgres')
  await database.query('drop schema public')
  await t.rejects(instanceOn(t, database, {}), {
    code: 'LEAVEN_LEASE_STORE_UNAVAILABLE',
    message: /leaven_leases_v1 .* no schema has been selected/,
  })
})

const needsBoth = { skip: needsRedis.skip || needs.mysql.skip }

t.test('leases go to a database server, then Redis, SQLite and memory', needsBoth, async (t) => {
  const redis = redisFor(t).properties()
  const { properties: mysql } = await databaseFor(t, 'mysql')
  const { properties: sqlite } = await databaseFor(t, 'sqlite')
  const cases = [
    [{ ...mysql, ...redis }, 'in the table'],
    [{ ...mysql, ...redis, 'leaven.scheduling.lease.store': 'redis' }, 'on Redis'],
    [{ ...sqlite, ...redis }, 'on Redis'],
    [sqlite, 'in the table'],
    [{}, 'in memory'],
  ]
  for (const [properties, place] of cases) {
    const { logs } = await instanceOn(t, { properties }, { initialDelay: '1h' })
    t.match(logs.find(({ msg }) => msg.includes('keep their leases')).msg, place)
  }
})
