// Writes the dumps beside this file: node test/orm/released/record.js
// It builds 0.1.0 from git, and lets that migrate a database of each kind. It needs both servers,
// and sqlite3, pg_dump and mysqldump.
import { execFileSync } from 'node:child_process'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { onEachDatabase } from '../../support/databases.js'
import { checkout, folder, link } from '../../support/folders.js'
import { files } from './folder.js'

const RELEASE = 'bf5acd8'
const MIGRATE = `
  import { testApp } from 'leaven/testing'
  import { components } from './folder.js'
  const [root, url] = process.argv.slice(1)
  const properties = { 'leaven.datasource.url': url }
  await (await testApp({ root, packages: ['kysely'], components, properties })).close()`

const DUMP = {
  sqlite: ({ url }) => ['sqlite3', url.slice('sqlite:'.length), '.dump'],
  postgres: ({ url }) => ['pg_dump', '--inserts', '--no-owner', url],
  mysql: ({ name, port }) => ['mysqldump', '-h127.0.0.1', `-P${port}`, '-uroot', '--compact', name],
}

const release = folder(t)
const run = (program, args, options) => execFileSync(program, args, { cwd: release, ...options })
run('tar', ['-x'], {
  input: run('git', ['archive', RELEASE], { cwd: checkout, maxBuffer: Infinity }),
})
link(join(checkout, 'node_modules'), join(release, 'node_modules'))
run(process.execPath, [
  '--input-type=module',
  '-e',
  "await (await import('./scripts/bundle.js')).bundle()",
])
cpSync(join(import.meta.dirname, 'folder.js'), join(release, 'folder.js'))

onEachDatabase(t, 'the release migrates a database', async (t, target) => {
  run(process.execPath, ['--input-type=module', '-e', MIGRATE, folder(t, files), target.url])
  const [program, ...args] = DUMP[target.dialect](target)
  const dump = String(run(program, args)).replace(/^(?:--|\\(?:un)?restrict ).*\n+/gm, '')
  t.match(dump, 'leaven_migrations')
  writeFileSync(join(import.meta.dirname, `${target.dialect}.sql`), `${dump.trim()}\n`)
})
