import type { ErrorObject } from 'ajv'
import { isForm, isParsed, jsonIn, parsePart } from '../body/form.ts'
import { HttpError } from '../http-error.ts'
import { beforeBracket, unfoldBrackets } from './brackets.ts'
import { faultAt } from './field-errors.ts'
import type { Document } from './normalize.ts'
import { type Shape, shapeOf } from './shape.ts'

type Fields = Record<string, unknown>

/** The way to a value that is being converted. */
interface Walk {
  readonly path: (string | number)[]
  readonly faults: ErrorObject[]
  readonly isForm: boolean
}

/**
 * Converts the text fields of a path, query, header list or form to their declared types, in
 * place, and returns the faults that validation would not see. Anything else that cannot be
 * converted stays as it is, for validation to name. A second call changes nothing.
 */
export function textConverter(
  document: Document,
  listSeparator?: RegExp,
): (fields: object) => ErrorObject[] | undefined {
  const root = shapeOf(document)
  const isOpen = root.schemas.some((it) => it.additionalProperties || it.patternProperties)
  const ownerOf = bracketOwner(root)
  const declared = new Map([...root.names].map((name) => [name, root.field(name)]))

  function convertAll(fields: Fields, mayUnfold: boolean): ErrorObject[] | undefined {
    let walk: Walk | undefined
    for (const name of Object.keys(fields)) {
      let shape = declared.get(name)
      if (!shape && mayUnfold && name.includes('[')) {
        return unfoldBrackets(fields, root, ownerOf) ?? convertAll(fields, false)
      }
      if (!shape && !isOpen) continue
      shape ??= root.field(name)
      let value = fields[name]
      if (typeof value === 'string' && !shape.takesList && !shape.takesObject) {
        if (!shape.takes(value)) fields[name] = shape.scalarOf(value)
        continue
      }
      if (typeof value === 'string' && listSeparator && shape.mustBeList)
        value = value.split(listSeparator)
      walk ??= { path: [], faults: [], isForm: isForm(fields) }
      fields[name] = member(value, shape, name, walk)
    }
    return walk?.faults.length ? walk.faults : undefined
  }

  return (fields) => convertAll(fields as Fields, !listSeparator)
}

/** A key stays whole if the schema names it, or takes it and has no better use for its brackets. */
function bracketOwner(root: Shape): (key: string) => string | undefined {
  const named = new Set([...root.names, ...root.schemas.flatMap((it) => it.required ?? [])])
  const bracketed = [...named].filter((it) => it.includes('[')).sort((a, b) => b.length - a.length)
  return (key) => {
    if (named.has(key)) return undefined
    const owner = bracketed.find((it) => key.startsWith(`${it}[`)) ?? beforeBracket(key)
    const [shape, whole] = [root.field(owner), root.field(key)]
    if (whole.schemas.length === 0)
      return named.has(owner) || shape.schemas.length > 0 ? owner : undefined
    if (root.names.has(owner)) return shape.takesList || shape.takesObject ? owner : undefined
    if (shape.schemas.length === 0) return undefined
    if (whole.mustBeList) return /^\[\d*\]$/.test(key.slice(owner.length)) ? owner : undefined
    return whole.isObject && !whole.takes('') ? owner : undefined
  }
}

function member(value: unknown, shape: Shape, step: string | number, walk: Walk): unknown {
  walk.path.push(step)
  const converted = convert(value, shape, walk)
  walk.path.pop()
  return converted
}

function convert(value: unknown, shape: Shape, walk: Walk): unknown {
  if (typeof value === 'string') return fromText(value, shape, walk)
  if (value instanceof File) return fromFile(value, shape, walk)
  if (typeof value !== 'object' || value === null || isParsed(value)) return listed(value, shape)
  if (Array.isArray(value)) {
    return value.map((item, index) => member(item, shape.item(index), index, walk))
  }
  if (!shape.takesObject) return value
  const fields = Object.entries(value)
  return Object.fromEntries(
    fields.map(([name, it]) => [name, member(it, shape.field(name), name, walk)]),
  )
}

function fromText(text: string, shape: Shape, walk: Walk): unknown {
  const mayBeJson = walk.isForm && !shape.takes(text)
  if (mayBeJson && isMeantAsJson(text, shape)) return fromJson(text, () => text, shape, walk)
  if (shape.mustBeList) return inList(text, shape, walk)
  return shape.takes(text) ? text : shape.scalarOf(text)
}

function isMeantAsJson(text: string, shape: Shape): boolean {
  if (shape.takesObject) return /^\s*(?:[{[]|null\s*$)/.test(text)
  return /^\s*\[/.test(text) && holdsObjects(shape)
}

function fromFile(file: File, shape: Shape, walk: Walk): unknown {
  if (shape.takesFile) return file
  const item = shape.item(0)
  if (shape.takesList && item.takesFile) return [file]
  // Only a part without a file name is surely meant as data.
  const isOpen = shape.isUntyped || (shape.mustBeList && item.isUntyped)
  const read = isOpen && file.name ? undefined : jsonIn(file)
  if (read) return fromJson(file, read, shape, walk)
  if (shape.mustBeList) return inList(file, shape, walk)
  // To validation, a file is an object without fields.
  if (shape.takesObject) refuse(walk, 'must be an object, and this file is not JSON')
  return file
}

/** A name that is sent once stands for a list of one. */
function inList(value: unknown, shape: Shape, walk: Walk): unknown[] {
  // A list of itself has no end.
  if (walk.path.length > 64) return [value]
  return [member(value, shape.item(0), 0, walk)]
}

function fromJson(part: unknown, read: () => string, shape: Shape, walk: Walk): unknown {
  try {
    const value = parsePart(read())
    const wanted = shape.mustBeList ? shape.item(0) : shape
    // A later call would take a string for text, and convert it.
    if (typeof value !== 'string' || wanted.isUntyped || wanted.takes(value))
      return listed(value, shape)
    refuse(walk, 'is a JSON string, where another value is declared')
  } catch (error) {
    if (!(error instanceof HttpError)) throw error
    refuse(walk, error.message.replace(/^The body /, ''))
  }
  return part
}

function listed(value: unknown, shape: Shape): unknown {
  return shape.mustBeList && value !== null && !Array.isArray(value) ? [value] : value
}

/** Whether it is a list of objects, or of such lists, and no text could be an item. */
function holdsObjects(shape: Shape): boolean {
  const seen = new Set<Shape>()
  for (let list = shape; list.takesList && !seen.has(list); list = list.item(0)) {
    seen.add(list)
    if (list.item(0).takesObject) return !list.item(0).takes('[')
  }
  return false
}

function refuse({ path, faults }: Walk, message: string): void {
  faults.push(faultAt(path, message))
}
