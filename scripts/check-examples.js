// Compiles every `ts` block of the README and the docs (or of the pages given) as a module.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { filesIn, root, tsc } from './project.js'

/** The blocks of a page. One whose first line is `// src/users.ts` is that file, and can be imported. */
export function examplesOf(page) {
  const text = readFileSync(join(root, page), 'utf8')
  return [...text.matchAll(/^```(\w+)\n([^]*?)^```$/gm)].map(({ 1: language, 2: code, index }) => {
    const line = text.slice(0, index).split('\n').length
    const [, path] = /^(?:\/\/|#) ([\w./-]+\.\w+)\n/.exec(code) ?? []
    return { language, code, path, line }
  })
}

function check(page) {
  const examples = examplesOf(page).filter(({ language }) => language === 'ts')
  if (examples.length === 0) return 0
  const folder = join(root, 'build/examples', basename(page, '.md'))
  rmSync(folder, { recursive: true, force: true })
  for (const { code, path, line } of examples) {
    const file = join(folder, path ?? `src/line-${line}.ts`)
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, `${code}\nexport {}\n`, { flag: 'wx' })
  }
  const config = { extends: join(root, 'tsconfig.base.json'), compilerOptions: { noEmit: true } }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))
  const { status } = spawnSync(process.execPath, [tsc, '-p', folder], {
    cwd: root,
    stdio: 'inherit',
  })
  if (status !== 0) process.exitCode = 1
  return examples.length
}

if (process.argv[1] === import.meta.filename) {
  const given = process.argv.slice(2)
  const pages = given.length > 0 ? given : ['README.md', ...filesIn('docs', /\.md$/)]
  console.log(`Compiled ${pages.map(check).reduce((a, b) => a + b)} examples.`)
}
