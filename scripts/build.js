// Builds the package into dist/, then the samples. What is up to date is skipped.
import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from './bundle.js'
import { root, samples, tsc } from './project.js'

const INPUTS = ['src', 'starters', 'scripts', 'package.json', 'docs/application.schema.json']

await buildIfStale('.', INPUTS, async () => {
  rmSync(join(root, 'build'), { recursive: true, force: true })
  compile('.')
  await bundle()
})
for (const sample of samples()) await buildIfStale(sample, ['src'], () => compile(sample))

async function buildIfStale(folder, inputs, build) {
  const output = join(root, folder, 'dist')
  const stamp = join(output, '.built')
  const changed = Math.max(...inputs.map((input) => lastChange(join(root, folder, input))))
  if (existsSync(stamp) && statSync(stamp).mtimeMs > changed) return
  rmSync(output, { recursive: true, force: true })
  await build()
  writeFileSync(stamp, '')
}

function compile(folder) {
  try {
    execFileSync(process.execPath, [tsc, '-p', folder], { cwd: root, stdio: ['ignore', 2, 2] })
  } catch {
    process.exit(1)
  }
}

function lastChange(path) {
  const stats = statSync(path)
  if (!stats.isDirectory()) return stats.mtimeMs
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))))
}
