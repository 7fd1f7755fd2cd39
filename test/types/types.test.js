import { spawnSync } from 'node:child_process'
import t from 'tap'
import { tsc } from '../../scripts/project.js'

t.test('what should compile does, and each line marked @ts-expect-error does not', async (t) => {
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', import.meta.dirname], {
    encoding: 'utf8',
  })
  t.equal(stdout, '')
  t.equal(status, 0)
})
