import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import t from 'tap'
import { load, yml } from '../support/config.js'
import { checkout, folder } from '../support/folders.js'

const fill = (piece, length = 3_000_000) => piece.repeat(length / piece.length)
const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n')
const properties = (text) => ({ 'application.properties': text })
const json = (text) => ({ '.env': `LEAVEN_APPLICATION_JSON={"a":${text}` })

const LOADER = `import { loadConfig } from 'leaven'
for (const root of process.argv.slice(1)) {
  const read = loadConfig({ root, env: {} }).then((config) => config.get('a'))
  console.log(await read.catch(({ code, message }) => code + ' ' + message))
}`

/** Loads each set of files in one process with a small heap, and expects it to be refused. */
async function refuses(t, megabytes, cases) {
  const roots = cases.map(([files]) => folder(t, files))
  const options = [`--max-old-space-size=${megabytes}`, '--input-type=module', '--eval', LOADER]
  const { stdout } = await promisify(execFile)(process.execPath, [...options, ...roots], {
    cwd: join(checkout, 'test'),
  })
  const results = stdout.split('\n')
  for (const [index, [files, reason]] of cases.entries()) {
    const [[name, text]] = Object.entries(files)
    const expected = new RegExp(`^LEAVEN_CONFIG_LIMIT .*${name}.*${reason}`)
    t.match(results[index], expected, JSON.stringify(text.slice(0, 40)))
  }
}

t.test('every form of nesting is refused within a heap of 64 MB', async (t) => {
  const deep = [
    ...['[', '[\n', '{a: ', '[{"a":', '!!seq &a ['].map((piece) => yml(`a: ${fill(piece)}`)),
    ...['- ', '? ', ': ', 'a: ', '- ? '].map((piece) => yml(fill(piece))),
    yml(lines(2400, (depth) => `${' '.repeat(depth)}a:`)),
    yml(`? ${fill('a.')}\n: 1`),
    yml(`k0: &k0 x\n${lines(500, (index) => `k${index + 1}: &k${index + 1} [*k${index}]`)}`),
    ...['.a', '[0]', '[0].a'].map((piece) => properties(`a${fill(piece)}=1`)),
    properties(`a=${fill('${', 2_000_000)}${fill('}', 1_000_000)}`),
    json(fill('[')),
    json(fill('{"a":')),
  ]
  await refuses(
    t,
    64,
    deep.map((files) => [files, 'levels']),
  )
})

t.test('a file that is too wide is refused within a heap of 256 MB', async (t) => {
  await refuses(t, 256, [
    [yml(`a: [${fill('1,')}]`), '250000 keys'],
    [yml(fill('\n')), 'tokens'],
    [yml(fill('---\n')), '10000 documents'],
    [properties(`a[]=${fill('1,')}`), '250000 keys'],
    [properties(`${fill('k')}[]=${fill('1,', 100_000)}`), '250000 keys'],
    [properties(lines(5000, (index) => `k${index}${'.a'.repeat(60)}=\n#---`)), '250000 keys'],
    [{ '.env': fill('A=\n') }, '250000 keys'],
    [json(`[${fill('1,')}1]}`), '250000 keys'],
  ])
})

t.test('64 levels load, and brackets in text and comments are none', async (t) => {
  const nested = await load(t, yml(`a: ${'['.repeat(63)}x${']'.repeat(63)}`))
  t.equal(nested.get(`a${'[0]'.repeat(63)}`), 'x')

  const marks = fill('[{', 1000)
  const text = `# ${marks}\na: "${marks}"\nb: '${marks}'\nc: x${marks}\nd: |-\n  ${marks}`
  const config = await load(t, { ...yml(text), ...json(`1,"e":"\\"${marks}"}`) })
  t.strictSame(
    ['b', 'c', 'd', 'e'].map((key) => config.get(key)),
    [marks, `x${marks}`, marks, `"${marks}`],
  )
})

t.test('an argument that is too deep is refused, and such a variable is a warning', async (t) => {
  const error = await t.rejects(load(t, {}, { args: [`--${fill('a.', 100_000)}a=1`] }), {
    code: 'LEAVEN_CONFIG_LIMIT',
    message: /^command line argument --a\.a.*levels/,
  })
  t.ok(error.message.length < 500, 'the message does not repeat all of it')
  const { warnings } = await load(t, {}, { env: { [fill('A_', 100_000)]: '1' } })
  t.match(warnings, [/^environment variable A_.{0,400} more than 64 parts/])
})
