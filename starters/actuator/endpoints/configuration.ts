import type { FastifyRequest } from 'fastify'
import type { Config, Properties, Resolved, ShownProperty, ShownSource } from 'leaven'
import type { Endpoint } from '../endpoint.ts'
import { isSameName, isShown, MASK, relaxed } from '../exposure.ts'
import type { Parts } from '../parts.ts'
import type { EnvProperties } from '../properties.ts'

type Leaf = Omit<ShownProperty<unknown>, 'key'>

/** What one caller sees of a value, in which the core has masked the secrets already. */
export function viewFor(
  { showValues, roles }: Resolved<typeof EnvProperties>,
  request: FastifyRequest,
): (property: Leaf) => Leaf {
  const isOpen = isShown(showValues, roles, request)
  return ({ value, origin }) => ({ value: isOpen ? value : MASK, origin })
}

/** `leaven dev` shows values, and its shell holds much that is none of the application's business. */
export function sourcesOf({ application, settings }: Parts): ShownSource[] {
  return application.config.sources().map(({ name, properties }) => {
    const isPrivate = settings.development && ['systemEnvironment', '.env'].includes(name)
    return {
      name,
      properties: properties.map((it) => (isPrivate && !it.read ? { ...it, value: MASK } : it)),
    }
  })
}

export function env(parts: Parts): Endpoint {
  const { config } = parts.application
  const profiles = { activeProfiles: config.profiles, defaultProfiles: config.defaultProfiles }
  return {
    id: 'env',
    selector: 'toMatch',
    read({ selector, request }) {
      const view = viewFor(parts.env, request)
      if (selector === undefined) {
        const propertySources = sourcesOf(parts).map(({ name, properties }) => ({
          name,
          properties: Object.fromEntries(properties.map((it) => [it.written, view(it)])),
        }))
        return { ...profiles, propertySources }
      }
      const propertySources = sourcesOf(parts).map(({ name, properties }) => {
        const found = properties.find(({ key, written }) =>
          [key, written].some((it) => isSameName(it, selector)),
        )
        return { name, property: found && view(found) }
      })
      const winner = propertySources.find(({ property }) => property)
      if (!winner) return undefined
      const property = { source: winner.name, value: winner.property?.value }
      return { property, ...profiles, propertySources }
    },
  }
}

export function configprops({ application, configprops: settings }: Parts): Endpoint {
  return {
    id: 'configprops',
    selector: 'prefix',
    read({ selector = '', request }) {
      const { config, name } = application
      const view = viewFor(settings, request)
      const beans = new Map<string, object>()
      for (const group of application.describe().properties) {
        const { prefix } = group
        if (!prefix.startsWith(selector)) continue
        let id = prefix
        for (let count = 2; beans.has(id); count++) id = `${prefix}#${count}`
        const properties = treeOf(config, group, (leaf) => view(leaf).value)
        beans.set(id, { prefix, properties, inputs: treeOf(config, group, view) })
      }
      if (beans.size === 0) return undefined
      return { contexts: { [name]: { beans: Object.fromEntries(beans) } } }
    },
  }
}

/** A group's shape, filled with what may be shown of it. No bound value itself gets out. */
export function treeOf(config: Config, group: Properties, show: (leaf: Leaf) => unknown): unknown {
  const leaves = config.explain(group).map((leaf) => ({ ...leaf, key: relaxed(leaf.key) }))
  const walk = (value: unknown, key: string): unknown => {
    const index = leaves.findIndex((leaf) => leaf.key === key)
    // Taken out, because `a-b` and `ab` can be two keys of a map.
    if (index >= 0) return show(leaves.splice(index, 1)[0]!)
    if (Array.isArray(value)) return value.map((item, position) => walk(item, key + position))
    if (typeof value !== 'object' || value === null) return show({ value: MASK, origin: 'default' })
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [name, walk(member, key + relaxed(name))]),
    )
  }
  return walk(config.bind(group), relaxed(group.prefix))
}
