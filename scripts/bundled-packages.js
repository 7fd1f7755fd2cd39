// The packages that ship inside dist/, for the sake of start-up time. All others stay imports.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './project.js'

const BUNDLED = [
  // As installed, these are hundreds of small files, and cost more to import than Fastify does.
  'typebox',
  'yaml',
  // These get the Ajv of lean-ajv.ts.
  '@fastify/env',
  'env-schema',
]

export const bundledPackages = {
  name: 'bundled-packages',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path, kind, namespace }) => {
      // Its build for Node is CommonJS, which cannot be trimmed to what is used.
      if (path === 'yaml') return { path: join(root, 'node_modules/yaml/browser/index.js') }
      const [name] = /^(?:@[^/]+\/)?[^/]+/.exec(path)
      if (kind === 'entry-point' || name === 'leaven' || BUNDLED.includes(name)) return undefined
      if (kind !== 'require-call') return { external: true }
      if (namespace === 'file') return { path, namespace: 'required' }
      if (path === 'ajv') return { path: join(root, 'src/config/binding/lean-ajv.ts') }
      return { path, namespace: 'imported' }
    })
    // The output has no `require`, so what bundled CommonJS requires is imported for it.
    build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `module.exports = require('${path}').default`,
    }))
    build.onLoad({ filter: /./, namespace: 'imported' }, ({ path }) => ({
      contents: `export { default } from '${path}'`,
    }))
  },
}

export function licenses() {
  const texts = BUNDLED.map((name) => {
    const folder = join(root, 'node_modules', name)
    const file = readdirSync(folder).find((entry) => /^licen[sc]e/i.test(entry))
    return `${name} is bundled under this license:\n\n${readFileSync(join(folder, file), 'utf8')}`
  })
  return texts.join('\n\n')
}
