import { arch, availableParallelism, release, type } from 'node:os'
import { properties, Type, withinTime } from 'leaven'
import { HttpError } from 'leaven/web'
import type { Endpoint } from '../endpoint.ts'
import { masked } from '../masked.ts'
import type { Parts } from '../parts.ts'
import { treeOf } from './configuration.ts'

const InfoProperties = properties('info', Type.Object({}, { additionalProperties: true }))

export function info({ application, contributors, settings: { info: on } }: Parts): Endpoint {
  const { name, version, config } = application
  const fixed = [
    on.build.enabled && { build: { name, version } },
    on.os.enabled && { os: { name: type(), version: release(), arch: arch() } },
    on.process.enabled && {
      process: { pid: process.pid, parentPid: process.ppid, cpus: availableParallelism() },
      node: { version: process.versions.node },
    },
    on.env.enabled && treeOf(config, InfoProperties, ({ value }) => value),
  ]
  return {
    id: 'info',
    async read() {
      const given = await withinTime(
        Promise.all(contributors.map(async (contribute) => contribute())),
        on.timeout,
        () => new HttpError(503, `An InfoContributor gave no answer within ${on.timeout} ms.`),
      )
      return masked(Object.assign({}, ...fixed, ...given))
    },
  }
}
