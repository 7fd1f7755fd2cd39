import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { checkout, folder, link } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { application, leaven, read } from './command.js'
import { deployed } from './deployed.js'

const NO_SERVER = 'leaven.main.web-application-type: none\n'
const KEY = '-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----'
const HEAD = `import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import path, { dirname, join as glue } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
const text = (file) => readFileSync(file, 'utf8')
const message = async (from) => (await once(from, 'message'))[0]
`

/** For each name, a scanned module that prints `name=` and the value of its last line. */
const probes = (sources) =>
  Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [
      `src/${name}/deep/it.bean.ts`,
      HEAD + source.replace(/.*$/, (last) => `console.log('${name}=' + (${last}))`),
    ]),
  )

const installed = (name, files, manifest, home = `node_modules/${name}`) =>
  Object.fromEntries(
    Object.entries({ 'package.json': { name, version: '1.0.0', ...manifest }, ...files }).map(
      ([path, content]) => [`${home}/${path}`, content],
    ),
  )

async function expectAll(t, root, sources) {
  const { code, stdout, stderr } = await spawnNode(t, join(root, 'main.js')).exited
  t.strictSame({ code, stderr }, { code: 0, stderr: '' })
  for (const name of Object.keys(sources)) t.match(stdout, `${name}=ok\n`, name)
  return stdout
}

t.test('a build has what the code reaches at run time', async (t) => {
  const sources = {
    url: "text(new URL('./an%20invoice.html', import.meta.url))",
    dirname: "text(path.join(import.meta.dirname, '..', 'invoice.html'))",
    variable: `const read = () => text(glue(__dirname, 'invoice.html'))
      const __dirname = dirname(fileURLToPath(import.meta.url))
      read()`,
    filename: "text(import.meta.filename.replace(/\\.ts$/, '.html'))",
    computed: "['en'].map((it) => text(new URL(`./mail/${it}.html`, import.meta.url)))",
    unnormalized: 'text(`${import.meta.dirname}/../../../fonts/a.ttf`)',
    destructured: "const { dirname: here } = import.meta\ntext(glue(here, 'a.txt'))",
    helper: "import { beside } from '../../beside.ts'\ntext(beside(import.meta.url, 'a.sql'))",
    listing: "readdirSync(new URL('./empty', import.meta.url)) && 'ok'",
    manifest: "createRequire(import.meta.url)('../../../package.json').description",
    required: "const require = createRequire(import.meta.url)\nrequire('plain')",
    single: `import counter from 'counter'
      createRequire(import.meta.url)('counter') === counter ? 'ok' : 'twice'`,
    resolved: "text(new URL(import.meta.resolve('theme/style.css')))",
    translated: "['en'].map((it) => createRequire(import.meta.url)(`./all/${it}.json`))",
    common: "createRequire(import.meta.url)('./old.cjs')",
    pattern: "const name = String('a')\nconst { word } = await import(`./all/${name}.ts`)\nword",
    worker: "await message(new Worker(new URL('./resize.ts', import.meta.url)))",
    child: "await message(fork(glue(import.meta.dirname, 'child.js')))",
    reader: "import read from 'reader'\nread()",
    threads: "import start from 'threads'\nawait message(start())",
    locales: "import locale from 'locales'\nlocale('de')",
    driver: "import connect from 'orm'\nconnect('sql' + 'driver')",
    versions: "import inner from 'outer'\nimport read from 'reader'\ninner() === 'two' && read()",
    script: "import.meta.main ? 'started' : 'ok'",
  }
  const reader = (word) => ({
    'index.js': `const fs = require('fs')
      module.exports = () => fs.readFileSync(__dirname + '/data/a.afm', 'utf8')`,
    'data/a.afm': word,
    'unused.txt': '',
  })
  const dependencies = { leaven: '*', pino: '*', lines: '*' }
  const { root, warnings } = await deployed(
    t,
    application(
      t,
      {
        ...probes(sources),
        'package.json': { type: 'module', description: 'ok', dependencies, scripts: { a: 'b' } },
        'application.yml': NO_SERVER,
        'src/main.ts': `import { fileURLToPath } from 'node:url'
          import { run } from 'leaven'
          if (process.argv[1] === fileURLToPath(import.meta.url)) await run(import.meta.url)`,
        'src/notes.md': '',
        'src/beside.ts': 'export const beside = (url, name) => new URL(name, url)',
        'src/helper/deep/a.sql': 'ok',
        'src/url/deep/an invoice.html': 'ok',
        'src/url/deep/unread.html': '',
        'src/dirname/invoice.html': 'ok',
        'src/variable/deep/invoice.html': 'ok',
        'src/filename/deep/it.bean.html': 'ok',
        'src/computed/deep/mail/en.html': 'ok',
        'fonts/a.ttf': 'ok',
        'src/destructured/deep/a.txt': 'ok',
        'src/listing/deep/empty/node_modules/ignored': '',
        'src/common/deep/old.cjs':
          "module.exports = require('fs').readFileSync(__dirname + '/a.txt')",
        'src/translated/deep/all/en.json': '"ok"',
        'src/common/deep/a.txt': 'ok',
        'src/pattern/deep/all/a.ts': "export const word: string = 'ok'",
        'src/worker/deep/resize.ts': `import { readFileSync } from 'node:fs'
          import { parentPort } from 'node:worker_threads'
          import word from 'only-in-worker'
          parentPort!.postMessage(word + readFileSync(new URL('./k.txt', import.meta.url)))`,
        'src/worker/deep/k.txt': 'k',
        'src/child/deep/child.js':
          "import word from 'plain'\nprocess.send(word, () => process.disconnect())",
        'src/log.bean.ts': `import pino from 'pino'
          const targets = [{ target: 'lines' }, { target: './own-lines.js' }]
          pino(pino.transport({ targets })).info('hello')`,
        'src/own-lines.js':
          "import write from 'lines'\nexport default () => write({ name: 'own' })",
        ...installed('lines', {
          'index.js': `const { writeSync } = require('fs'), { Writable } = require('stream')
            module.exports = ({ name = 'lines' } = {}) => new Writable({
              write: (line, _, done) => (writeSync(1, name + ': ' + line), done()) })`,
        }),
        ...installed(
          'plain',
          { 'index.js': "module.exports = require('inner')" },
          { dependencies: { inner: '*' } },
        ),
        ...installed('inner', { 'index.js': "module.exports = 'ok'" }),
        ...installed('counter', { 'index.js': 'module.exports = {}' }),
        ...installed('theme', { 'style.css': 'ok' }),
        ...installed('only-in-worker', { 'index.js': "module.exports = 'o'" }),
        ...installed('reader', reader('ok')),
        ...installed('outer', { 'index.js': "module.exports = require('reader')" }),
        ...installed(
          'reader',
          reader('two'),
          { version: '2.0.0' },
          'node_modules/outer/node_modules/reader',
        ),
        ...installed(
          'threads',
          {
            'index.js': `const { Worker } = require('worker_threads')
              module.exports = () => new Worker(require.resolve('./worker'))`,
            'worker.js': "require('worker_threads').parentPort.postMessage(require('peer'))",
          },
          { peerDependencies: { peer: '*' } },
        ),
        ...installed('peer', { 'index.js': "module.exports = 'ok'" }),
        ...installed('locales', {
          'index.js': "module.exports = (name) => (require('./all/' + name), module.exports.word)",
          'all/de.js': "require('../index.js').word = 'ok'",
        }),
        ...installed(
          'orm',
          { 'index.js': 'module.exports = (name) => require(name)' },
          { peerDependenciesMeta: { sqldriver: { optional: true } } },
        ),
        ...installed('sqldriver', { 'index.js': "module.exports = 'ok'" }),
      },
      ['pino'],
    ),
  )
  t.strictSame(warnings, [])
  const stdout = await expectAll(t, root, sources)
  t.match(stdout, /^lines: .*hello/m, "pino's transport")
  t.match(stdout, /^own: .*hello/m, "a transport of one's own")
  const unneeded = ['src/notes.md', 'src/url/deep/unread.html', 'node_modules/reader/unused.txt']
  t.strictSame(
    unneeded.filter((path) => existsSync(join(root, path))),
    [],
  )
  t.notMatch(read(root, 'package.json'), 'scripts')
})

t.test('a build has the files that path properties name, under any profile', async (t) => {
  const source = application(
    t,
    {
      'application.yml': `
        leaven.mail: { transport: auto, attachment-folder: files }
        logging.file.name: logs/shop.log
        shop: { lists: [{ file: '\${LIST:lists/a.csv}' }], key: certs/jwt.pem, plain-file: plain.csv }
        sms.words: { en: words/en.txt }`,
      'config/application-prod.yml': `
        leaven.config.import: ../extra/prod.yml, configtree:/run/absent/
        leaven.datasource.url: postgres://db/shop?sslrootcert=certs/db.pem&sslmode=require`,
      'extra/prod.yml': 'leaven.sql.init.data-locations: optional:classpath:seed/a.sql,seed/b.sql',
      'src/shop.bean.ts': `import { bean, FilePath, properties, Type } from 'leaven'
        const settings = properties('shop', {
          fonts: FilePath({ default: 'fonts' }),
          key: FilePath(),
          uploads: FilePath({ default: 'data/uploads' }),
          inbox: FilePath({ default: 'uploads' }),
          lists: Type.Array(Type.Object({ file: FilePath() })),
          plainFile: Type.String(),
        })
        export const shop = bean({ inject: { settings }, create: () => 1 })`,
      'package.json': { type: 'module', dependencies: { nodemailer: '*', kysely: '*', sms: '*' } },
      ...installed(
        'sms',
        {
          'index.js': `import { FilePath, properties, starter, Type } from 'leaven'
            const words = Type.Record(Type.String(), FilePath())
            export default starter({ name: 'sms', properties: [properties('sms', { words })] })`,
        },
        { type: 'module', leaven: { starters: ['./index.js'] } },
      ),
      ...Object.fromEntries(
        'fonts/a.ttf lists/a.csv words/en.txt seed/a.sql seed/b.sql logs/shop.log plain.csv certs/db.pem'
          .split(' ')
          .map((path) => [path, '']),
      ),
      'fonts/.env': '',
      'data/uploads/a.png': '',
      'uploads/a.png': '',
      'certs/jwt.pem': KEY,
    },
    ['nodemailer', 'kysely'],
  )
  mkdirSync(join(source, 'files'))
  const { root, warnings } = await deployed(t, source)
  t.strictSame(read(root, '.leaven-build').trim().split('\n').sort(), [
    'application.yml',
    'config/application-prod.yml',
    'extra/prod.yml',
    'files/.keep',
    'fonts/a.ttf',
    'lists/a.csv',
    'main.js',
    'main.js.map',
    'package.json',
    'seed/a.sql',
    'seed/b.sql',
    'uploads/.keep',
    'words/en.txt',
  ])
  t.match(warnings.sort(), [
    /'leaven.datasource.url' needs certs\/db.pem.*"resources": \["certs\/db.pem"\]/,
    /'shop.fonts' needs fonts\/.env, which leaven build never copies/,
    /'shop.inbox' needs uploads, which is not copied unasked/,
    /'shop.key' needs certs\/jwt.pem/,
    /'shop.plain-file' needs plain.csv/,
  ])
  t.equal(warnings.length, 5)
})

t.test('what a build cannot provide gets a warning, whose remedy works', async (t) => {
  const sources = {
    named:
      "const load = (name) => import(name)\nconst { default: word } = await load('plain')\nword",
    secret: "text(new URL('./key.pem', import.meta.url)) && 'ok'",
    glued: "import { root } from '../../root.ts'\ntext(`${root}/prices.csv`)",
    rooted: "import { root } from '../../root.ts'\ntext(glue(root, 'prices.csv'))",
  }
  const source = application(t, {
    ...probes(sources),
    'application.yml': NO_SERVER,
    'src/root.ts':
      "import { join } from 'node:path'\nexport const root = join(import.meta.dirname, '..')",
    'src/secret/deep/key.pem': KEY,
    'src/exit.bean.ts': "// FilePath\nif (process.argv[1].endsWith('.ts')) process.exit(3)",
    'prices.csv': 'ok',
    ...installed('plain', { 'index.js': "module.exports = 'ok'" }),
  })
  const { code, stderr } = await leaven(t, source, ['build'])
  t.equal(code, 0)
  t.match(stderr, /src\/named\/deep\/it.bean.ts loads a module .*leaven.external/)
  t.match(stderr, /needs src\/secret\/deep\/key.pem, .*"resources"/)
  t.match(stderr, /src\/rooted\/deep\/it.bean.ts needs prices.csv, .*"resources"/)
  t.match(stderr, /src\/glued\/deep\/it.bean.ts needs prices.csv/)
  t.match(stderr, 'src/exit.bean.ts failed to load: it called process.exit()')
  t.notOk(existsSync(join(source, 'dist/src/secret')))

  const lists = { external: ['plain'], resources: ['src/secret/deep/key.pem', 'prices.csv'] }
  writeFileSync(join(source, 'package.json'), JSON.stringify({ type: 'module', leaven: lists }))
  writeFileSync(join(source, 'src/exit.bean.ts'), '')
  const { root, warnings } = await deployed(t, source)
  t.strictSame(warnings, [])
  await expectAll(t, root, sources)
})

t.test("linked packages and pnpm's layout work, and leave no trace of the machine", async (t) => {
  const sources = {
    linked: "import word from 'sms'\nword",
    hidden: "import word from 'outer'\nword",
    escaping: "new URL('../../../../shared/a.txt', import.meta.url) && 'ok'",
  }
  const store = 'node_modules/.pnpm'
  const project = {
    ...probes(sources),
    'package.json': {
      type: 'module',
      dependencies: { sms: '*' },
      leaven: { external: ['sms', 'inner'] },
    },
    'application.yml': NO_SERVER,
    'src/main.ts': "import { run } from 'leaven'\nawait run(import.meta.url)",
    ...installed(
      'outer',
      { 'index.js': "module.exports = require('inner')" },
      {},
      `${store}/outer@1/node_modules/outer`,
    ),
    ...installed(
      'inner',
      { 'index.js': "module.exports = 'ok'" },
      {},
      `${store}/inner@1/node_modules/inner`,
    ),
  }
  const home = folder(t, {
    ...Object.fromEntries(Object.entries(project).map(([path, it]) => [`my shop/${path}`, it])),
    'shared/a.txt': '',
    ...installed(
      'sms',
      {
        'index.js': `import { readFileSync } from 'node:fs'
          import 'leaven'
          export default readFileSync(new URL('./word.txt', import.meta.url), 'utf8')`,
        'word.txt': 'ok',
        '.env': '',
        'test.pem': KEY,
      },
      { type: 'module', peerDependencies: { leaven: '*' } },
      'alices work/sms',
    ),
  })
  const source = join(home, 'my shop')
  const links = {
    'node_modules/sms': '../alices work/sms',
    'node_modules/outer': `${store}/outer@1/node_modules/outer`,
    [`${store}/outer@1/node_modules/inner`]: `${store}/inner@1/node_modules/inner`,
  }
  for (const [path, target] of Object.entries(links)) link(join(source, target), join(source, path))
  link(checkout, join(source, 'node_modules/leaven'))

  const { root, warnings } = await deployed(t, source, home)
  t.match(warnings, [/escaping.* needs .*shared\/a.txt, which is outside .*leaven.resources/])
  await expectAll(t, root, sources)
  t.notMatch(read(root, '.leaven-build'), /\.env|\.pem/)
  const output = read(root, 'main.js').replaceAll('\\\n', '') + read(root, 'main.js.map')
  t.strictSame(
    [home, checkout.slice(1), 'alices'].filter((trace) => output.includes(trace)),
    [],
  )
})
