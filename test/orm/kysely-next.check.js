import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import t from 'tap'

const node = ['--import', new URL('kysely-next.js', import.meta.url).href]

t.test('the hook loads the next version', async (t) => {
  const script = "import('kysely').then((it) => console.log('$pickTables' in it.Kysely.prototype))"
  const options = { cwd: import.meta.dirname, encoding: 'utf8' }
  t.equal(execFileSync(process.execPath, [...node, '-e', script], options), 'true\n')
})

for (const suite of ['starter', 'transactions', 'repository', 'queries', 'streams']) {
  const file = join(import.meta.dirname, `${suite}.test.js`)
  void t.spawn(process.execPath, [...node, file], { timeout: 180_000 }, `${suite}, on Kysely 0.29`)
}
