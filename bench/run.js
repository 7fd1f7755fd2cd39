// npm run bench [-- suite... --rounds=7 --seconds=3]
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, rmSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { manifest, root, tsc } from '../scripts/project.js'
import { SUITES } from './suites.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '7' }, seconds: { type: 'string', default: '3' } },
})
const options = { rounds: Number(values.rounds), seconds: Number(values.seconds) }
const names = positionals.length > 0 ? positionals : Object.keys(SUITES)

function refuse(message) {
  console.error(message)
  process.exit(1)
}
if (!names.every((name) => name in SUITES))
  refuse(`The suites are: ${Object.keys(SUITES).join(', ')}.`)
if (!Object.values(options).every((value) => Number.isInteger(value) && value > 0)) {
  refuse('--rounds and --seconds take a positive whole number.')
}
if (spawnSync('wrk', ['--version']).error) {
  refuse('The benchmark needs wrk. Install it with `apt-get install wrk` or `brew install wrk`.')
}

const inBench = (folder, file, ...args) =>
  execFileSync(file, args, { cwd: join(import.meta.dirname, folder), stdio: ['ignore', 2, 2] })
if (!existsSync(join(import.meta.dirname, 'node_modules')))
  inBench('.', 'npm', 'ci', '--ignore-scripts')
for (const app of ['leaven', 'leaven-data', 'nest']) inBench(`apps/${app}`, process.execPath, tsc)
rmSync(join(import.meta.dirname, 'apps/leaven/dist'), { recursive: true, force: true })
inBench('apps/leaven', process.execPath, join(root, manifest.bin.leaven), 'build')

const memory = Math.round(totalmem() / 2 ** 30)
console.log(`Node.js ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}, ${memory} GB`)
for (const name of names) await SUITES[name](options)
