import { addArguments, type Caller } from '../package-manager.ts'
import type { Files } from './package-files.ts'

const IMAGE = 'node:24'

/** A slim image has no curl, and `fetch` refuses some ports. */
const PROBE =
  'const { env } = process; ' +
  'const port = env.MANAGEMENT_SERVER_PORT || env.SERVER_PORT || env.PORT; ' +
  "require('node:http').get({ host: '127.0.0.1', port, path: '/actuator/health/liveness' }, " +
  '({ statusCode }) => process.exit(statusCode === 200 ? 0 : 1))'

const IGNORED = `.git
node_modules
dist
data
.env
**/.env
**/.env.*
**/node_modules
`

/** Whether the dependency names a place on this machine, which a container's build cannot reach. */
export function isOutOfReach(leaven: string): boolean {
  return /^(?:file:(?!vendor\/)|git\+file:|link:|workspace:)/.test(leaven)
}

export function containerFiles(leaven: string, caller: Caller): Files {
  const dockerfile = `${buildStage(leaven, caller)}
RUN npm run build && mkdir -p dist/data

FROM ${IMAGE}-slim
COPY --from=build --chown=node:node /app/dist /app
WORKDIR /app
USER node
# PORT beats server.port in the files. An SQLite database is in /app/data: mount a volume there.
ENV LEAVEN_PROFILES_ACTIVE=prod PORT=8080
EXPOSE 8080
# Change the check if you set a context path, TLS, or a management port in the files.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["node", "-e", "${PROBE}"]
CMD ["node", "main.js"]
`
  return { Dockerfile: dockerfile, '.dockerignore': IGNORED }
}

function buildStage(leaven: string, { manager, major = 'latest' }: Caller): string {
  // The project's own package manager, for the sake of its lock file.
  const launcher = manager === 'yarn' ? 'corepack' : 'npx --yes'
  const program = manager === 'npm' ? manager : `${launcher} ${manager}@${major}`
  const stage = (image: string, install: string): string =>
    `FROM ${image} AS build\nWORKDIR /app\nCOPY . .\nRUN ${install}`

  if (isOutOfReach(leaven)) {
    const install = [program, ...addArguments(manager, ['./vendor/leaven-*.tgz'], false)].join(' ')
    return (
      '# Leaven comes from outside this folder. First put its tarball, from `npm pack`, into vendor/.\n' +
      stage(`${IMAGE}-slim`, install)
    )
  }
  const install =
    manager === 'npm'
      ? 'if [ -f package-lock.json ]; then npm ci; else npm install; fi'
      : `${program} install`
  if (/^(?:file|npm):|^https?:.*\.(?:tgz|tar\.gz)$/.test(leaven)) {
    return stage(`${IMAGE}-slim`, install)
  }
  return `# Leaven comes from git, which the slim image lacks.\n${stage(IMAGE, install)}`
}
