import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { build } from 'esbuild'

const STYLES = /<link rel="stylesheet" href="([^"]+)" \/>/
const SCRIPT = /<script type="module" src="([^"]+)"><\/script>/

/** Makes an imported HTML page one string, with its stylesheet and its script bundled into it. */
export const inlinePage = {
  name: 'inline-page',
  setup(bundler) {
    bundler.onLoad({ filter: /\.html$/ }, async ({ path }) => {
      const page = readFileSync(path, 'utf8')
      const [styles, script] = await Promise.all(
        [STYLES, SCRIPT].map((tag) => minified(join(dirname(path), tag.exec(page)[1]))),
      )
      const contents = page
        .replace(STYLES, () => `<style>${styles}</style>`)
        .replace(SCRIPT, () => `<script type="module">${script}</script>`)
      return { contents, loader: 'text' }
    })
  },
}

async function minified(file) {
  const options = { bundle: true, minify: true, write: false, format: 'esm', logLevel: 'warning' }
  const { outputFiles } = await build({ ...options, entryPoints: [file] })
  return outputFiles[0].text
}
