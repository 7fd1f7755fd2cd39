import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { locatePackage } from '../autoconfigure/discovery.ts'
import { formatFailure } from '../diagnostics/failure-report.ts'
import { installation } from '../diagnostics/installation.ts'
import { codeOf, LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { type Command, didYouMean, helpOf, parse } from './command.ts'
import { add } from './commands/add.ts'
import { build } from './commands/build.ts'
import { config } from './commands/config.ts'
import { dev } from './commands/dev.ts'
import { doctor } from './commands/doctor.ts'
import { migrate } from './commands/migrate.ts'
import { create } from './commands/new.ts'
import { failure } from './errors.ts'
import { readPackage } from './project.ts'
import { columns, exit, print, tell } from './terminal.ts'

const COMMANDS: readonly Command[] = [create, add, dev, doctor, config, migrate, build]
const HELP = ['help', '--help', '-h']

/** For the errors of the file system, whose messages name the path. */
const REMEDIES: Readonly<Record<string, string>> = {
  EACCES: 'Give this user access to that path, or choose another.',
  EPERM: 'Give this user access to that path, or choose another.',
  EROFS: 'Choose a place that is not read-only.',
  ENOSPC: 'Free some space on that disk.',
  ENOTDIR: 'A part of that path is a file. Move it away, or choose another path.',
  ENAMETOOLONG: 'Choose a shorter name.',
}

/** Runs a command line, and ends the process: 0 for success, 1 for a failure, 2 for wrong usage. */
export async function dispatch(words: readonly string[]): Promise<void> {
  try {
    // An application works only with its own copy of Leaven, which may be another version too.
    const own = words[0] !== 'new' && locatePackage('leaven', process.cwd())
    const bin = own && own !== installation && readPackage(own).bin?.leaven
    if (bin) return await import(pathToFileURL(join(own, bin)).href)
    await exit(await execute(words))
  } catch (thrown) {
    const error = explained(thrown)
    const isUsage = error.code === 'LEAVEN_CLI_USAGE'
    const title = `LEAVEN ${words[0]?.toUpperCase()} FAILED`
    tell(
      isUsage
        ? `${maskSecrets(error.message)}\n${error.action}`
        : formatFailure(title, error, words.includes('--debug')).trimEnd(),
    )
    await exit(isUsage ? 2 : 1)
  }
}

async function execute([verb = 'help', ...rest]: readonly string[]): Promise<number> {
  // What follows a lone `--` is the application's.
  const own = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest
  if (verb === '--version' || verb === '-v') print(readPackage(installation).version ?? '')
  else if (HELP.includes(verb)) {
    const subject = rest.find((word) => !HELP.includes(word))
    print(subject === undefined ? overview() : helpOf(commandNamed(subject)))
  } else if (own.includes('--help') || own.includes('-h')) print(helpOf(commandNamed(verb)))
  else {
    const command = commandNamed(verb)
    return (await command.run(parse(command, rest))) ?? 0
  }
  return 0
}

function commandNamed(verb: string): Command {
  const command = COMMANDS.find(({ name }) => name === verb)
  if (command) return command
  const names = COMMANDS.map(({ name }) => name)
  throw failure(
    'LEAVEN_CLI_USAGE',
    verb.startsWith('-')
      ? `The command comes first, and options such as ${verb} after it.`
      : `'${verb}' is not a command.${didYouMean(verb, names)}`,
    `The commands are: ${names.join(', ')}.`,
  )
}

function overview(): string {
  const rows = COMMANDS.map(({ name, summary }) => [`  ${name}`, summary])
  return `Usage: leaven <command> [options]\n\n${columns(rows)}\n\nEach command explains itself with --help.`
}

function explained(thrown: unknown): LeavenError {
  if (thrown instanceof LeavenError) return thrown
  const action =
    REMEDIES[codeOf(thrown) ?? ''] ?? 'Run the command again with --debug to see the stack.'
  return failure('LEAVEN_CLI_FAILED', maskSecrets(messageOf(thrown)), action, thrown)
}
