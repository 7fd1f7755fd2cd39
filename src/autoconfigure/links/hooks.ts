// Module hooks. They never look at what `next` returns, so they serve as synchronous ones too.
import { fileURLToPath, pathToFileURL } from 'node:url'
import { type Link, lenderOf } from './link.ts'

const links: Link[] = []

export function initialize(found: readonly Link[]): void {
  links.push(...found)
}

export function resolve<Context extends { parentURL?: string }, Result>(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
): Result {
  const { parentURL = '' } = context
  const lender =
    parentURL.startsWith('file:') && lenderOf(links, specifier, fileURLToPath(parentURL))
  if (!lender) return next(specifier, context)
  return next(specifier, { ...context, parentURL: pathToFileURL(`${lender}/package.json`).href })
}
