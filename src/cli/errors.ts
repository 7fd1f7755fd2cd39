import { catalogue } from '../diagnostics/leaven-error.ts'

export const failure = catalogue({
  LEAVEN_CLI_USAGE: 'The `leaven` command was given a verb, option or argument that it cannot use.',
  LEAVEN_CLI_NO_PROJECT: 'The command needs an application, and there is none in this folder.',
  LEAVEN_CLI_ENTRY: 'The main module is missing, failed to load, or never called `run`.',
  LEAVEN_CLI_FILE_EXISTS: 'A file that Leaven did not write is in the way. Nothing was changed.',
  LEAVEN_CLI_INSTALL_FAILED: 'The package manager is missing, failed, or ran out of time.',
  LEAVEN_CLI_BUILD_FAILED: 'The application could not be bundled.',
  LEAVEN_CLI_NO_DATABASE: '`leaven migrate` was run in an application whose ORM starter is off.',
  LEAVEN_CLI_FAILED: 'A command failed with an error that has no code of its own.',
})
