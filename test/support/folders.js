import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const checkout = realpathSync(fileURLToPath(new URL('../..', import.meta.url)))

/** A temporary folder with these files, removed when the test ends. Objects are written as JSON. */
export function folder(t, files = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'leaven-')))
  t.teardown(() => rmSync(root, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content)
    mkdirSync(dirname(join(root, name)), { recursive: true })
    writeFileSync(join(root, name), isRaw ? content : JSON.stringify(content))
  }
  return root
}

/** The same, as an application that has Leaven and the given packages of this checkout installed. */
export function project(t, files = {}, packages = []) {
  const dependencies = Object.fromEntries(['leaven', ...packages].map((name) => [name, '*']))
  const root = folder(t, {
    'package.json': { name: 'shop', type: 'module', dependencies },
    ...files,
  })
  link(checkout, join(root, 'node_modules/leaven'))
  for (const name of packages)
    link(join(checkout, 'node_modules', name), join(root, 'node_modules', name))
  return root
}

export function link(target, path) {
  mkdirSync(dirname(path), { recursive: true })
  symlinkSync(target, path, 'dir')
}
