import {
  chmodSync,
  existsSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { Logger } from 'leaven'
import t from 'tap'
import { appFor } from '../support/app.js'
import { eventually } from '../support/processes.js'

async function logging(t) {
  const app = await appFor(t, { properties: { 'logging.file.name': 'logs/shop.log' } })
  const file = join(app.config.root, 'logs/shop.log')
  const log = await app.get(Logger)
  const written = (text) =>
    eventually(() => {
      log.info(text)
      return existsSync(file) && statSync(file).isFile() && readFileSync(file, 'utf8')
    })
  return { file, log, written }
}

function noticesOf(t) {
  const writes = t.capture(process.stderr, 'write', () => true)
  return () => writes.calls.map(({ args }) => args[0]).join('')
}

t.test('the file is opened again, however it is rotated', async (t) => {
  const rotations = {
    'rename and create': (file) => (renameSync(file, `${file}.1`), writeFileSync(file, '')),
    rename: (file) => renameSync(file, `${file}.1`),
    delete: (file) => rmSync(file),
    'delete the folder': (file) => rmSync(dirname(file), { recursive: true }),
    truncate: (file) => truncateSync(file),
  }
  await Promise.all(
    Object.entries(rotations).map(async ([name, rotate]) => {
      const { file, written } = await logging(t)
      rotate(file)
      t.match(await written('after'), /^\{[^\n]*"msg":"after"\}\n$/, name)
    }),
  )
})

t.test('a private file has a private successor', async (t) => {
  const { file, written } = await logging(t)
  chmodSync(file, 0o600)
  rmSync(file)
  await written('after')
  t.equal(statSync(file).mode & 0o777, 0o600)
})

t.test('while no new file can be opened, the old one goes on', async (t) => {
  const notices = noticesOf(t)
  const { file, log } = await logging(t)
  renameSync(dirname(file), `${dirname(file)}.old`)
  writeFileSync(dirname(file), '')
  await eventually(() => notices().includes('cannot be opened again'))
  log.info('meanwhile')
  t.match(readFileSync(`${dirname(file)}.old/shop.log`, 'utf8'), 'meanwhile')
})

t.test(
  'a full disk is told once, and the log resumes after it',
  { skip: !existsSync('/dev/full') && 'no /dev/full' },
  async (t) => {
    const notices = noticesOf(t)
    const { file, log, written } = await logging(t)
    rmSync(file)
    symlinkSync('/dev/full', file)
    await eventually(() => (log.info('lost'), notices()))
    log.info('lost too')
    rmSync(file)
    t.match(await written('after'), 'after')
    t.match(
      notices(),
      /^[^\n]*has stopped[^\n]*ENOSPC[^\n]*\n[^\n]*resumed; it missed \d+ lines.\n$/,
    )
  },
)
