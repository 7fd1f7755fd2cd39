import { readFileSync } from 'node:fs'
import { openDataSource, splitStatements } from 'leaven/datasource'
import t from 'tap'
import { onEachDatabase } from '../support/databases.js'
import { components, files } from './released/folder.js'
import { logs, site, statesOf, warningsOf } from './site.js'

async function load({ url, dialect }) {
  const dump = readFileSync(new URL(`released/${dialect}.sql`, import.meta.url), 'utf8')
  const source = await openDataSource({ url })
  const connection = await source.acquire()
  for (const { sql } of splitStatements(dump, dialect)) await connection.query(sql)
  connection.release()
  await source.close()
}

onEachDatabase(t, 'what 0.1.0 applied stays applied, and more can follow', async (t, target) => {
  await load(target)
  const { start, write, log, rows } = site(t, target, files)
  const [steps, history] = [await log(), await rows()]
  t.equal(history.length, 20)

  const app = await start({ components })
  t.same(new Set(await statesOf(app)), new Set(history.map(({ name }) => `${name} applied`)))
  t.match(warningsOf(app), { length: 1, 0: '8_init' })
  t.same([await log(), await rows()], [steps, history])

  write('migrations/V1.5__late.sql', logs('late'))
  write('migrations/V5__new.sql', logs('new'))
  write('migrations/R__view.sql', logs('again'))
  await start({ components })
  await start({ components })
  t.same(await log(), [...steps, 'late', 'new', 'again'])
  const untouched = (all) => all.filter(({ name }) => !/late|new|view/.test(name))
  t.same(untouched(await rows()), untouched(history))
})
