// Runs tap (on the given files, or on all). Prints a line per file, each failure, and the totals.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { root } from './project.js'

const tap = join(root, 'node_modules/tap/dist/esm/run.mjs')

// After each install, tap must be rebuilt without its TypeScript plugin. See .taprc.
const stamp = join(root, 'node_modules/@tapjs/test/.rebuilt')
if (!existsSync(stamp)) {
  const { status } = spawnSync(process.execPath, [tap, 'build'], { cwd: root, stdio: 'inherit' })
  if (status !== 0) process.exit(1)
  writeFileSync(stamp, '')
}

const args = [tap, 'run', '--reporter=tap', ...process.argv.slice(2)]
const runner = spawn(process.execPath, args, { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] })
const closed = once(runner, 'close')
const skips = new Set()
let totals = ''
let inFailure = false
for await (const line of createInterface({ input: runner.stdout })) {
  if (/^ *(?:ok |not ok |# Subtest|1\.\.\d)/.test(line)) inFailure = /^ *not ok /.test(line)
  if (inFailure || /^(?:ok |Bail out)/.test(line)) console.log(line)
  const [, skip] = /^ *(?:ok .*|1\.\.0) # SKIP (.+)$/.exec(line) ?? []
  if (skip) skips.add(skip)
  if (line.startsWith('# { total:')) totals = line
}

for (const reason of skips) console.log(`Skipped: ${reason}`)
const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(totals)?.[1] ?? 0)
const skipped = count('skip') > 0 ? `, ${count('skip')} skipped` : ''
console.log(`${count('pass')} passed, ${count('fail')} failed${skipped}`)
const [status] = await closed
process.exitCode = status === 0 && count('pass') > 0 ? 0 : 1
