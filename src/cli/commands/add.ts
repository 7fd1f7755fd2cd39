import { locatePackage } from '../../autoconfigure/discovery.ts'
import { maskSecrets } from '../../diagnostics/secrets.ts'
import { ADDITIONS, additionsNamed, type ConfigBlock, packagesOf } from '../additions.ts'
import { type Command, misuse } from '../command.ts'
import { addConfigBlock } from '../config-block.ts'
import { failure } from '../errors.ts'
import { testedVersions } from '../leaven-spec.ts'
import { addArguments, packageManagerOf, runPackageManager } from '../package-manager.ts'
import { projectRoot, readPackage } from '../project.ts'
import { columns, print, step } from '../terminal.ts'

export const add: Command = {
  name: 'add',
  summary: 'Installs a built-in starter, and adds its block to the configuration',
  usage: ['<starter> ...'],
  details: columns(Object.entries(ADDITIONS).map(([name, it]) => [`  ${name}`, it.summary])),
  mostPositionals: Infinity,
  async run({ positionals }) {
    const additions = additionsNamed(positionals)
    if (additions.length === 0) {
      throw misuse(add, `Name a starter: ${Object.keys(ADDITIONS).join(', ')}.`)
    }
    const root = projectRoot()
    const { dependencies, devDependencies, peerDependencies } = readPackage(root)
    if (!{ ...dependencies, ...devDependencies, ...peerDependencies }.leaven) {
      throw failure(
        'LEAVEN_CLI_NO_PROJECT',
        `The package in ${root} does not depend on Leaven.`,
        "Run the command in an application's folder, or make one with: leaven new <dir>",
      )
    }
    const { main, dev } = packagesOf(additions)
    await install(root, main, false)
    await install(root, dev, true)
    for (const { block } of additions) configure(root, block)
  },
}

/** A version that the project has chosen is kept. */
async function install(root: string, names: readonly string[], isDev: boolean): Promise<void> {
  const { dependencies, devDependencies, optionalDependencies } = readPackage(root)
  const declared = { ...(isDev && devDependencies), ...optionalDependencies, ...dependencies }
  const missing = names.filter((name) => !declared[name])
  const manager = packageManagerOf(root)
  if (missing.length > 0) {
    const versions = { ...testedVersions(missing), ...devDependencies }
    const specs = missing.map((name) => `${name}@${versions[name]}`)
    await step(`Installing ${missing.join(', ')} with ${manager}`, () =>
      runPackageManager(manager, addArguments(manager, specs, isDev), root),
    )
    print(`Installed ${maskSecrets(specs.join(', '))}${isDev ? ' for tests' : ''}.`)
  } else if (names.some((name) => !locatePackage(name, root))) {
    await step(`Installing with ${manager}`, () => runPackageManager(manager, ['install'], root))
  }
}

function configure(root: string, block: ConfigBlock): void {
  const outcome = addConfigBlock(root, block)
  const subject = `the block for ${block.prefix}`
  if (outcome.kind === 'left') {
    print(`${outcome.file} ${outcome.reason}. Add ${subject} yourself:\n\n${outcome.text}`)
  } else if (outcome.kind === 'added') print(`Added ${subject} to ${outcome.file}.`)
  else print(`${outcome.file} has ${subject} already.`)
}
