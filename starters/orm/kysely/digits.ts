// The values in a query's tree, and the exact numbers that MySQL has for them.
import {
  type OperationNode,
  PrimitiveValueListNode,
  RawNode,
  ValueListNode,
  ValueNode,
} from 'kysely'

const NUMBER = /^[-+]?(?=\.?\d)0*?(\d?|[1-9]\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i
/** As the server itself writes a number. */
const PLAIN_NUMBER = /^(?!-[0.]*$)-?(?:0|[1-9]\d*)(?:\.\d+)?$/
const MOST = { digits: 65, scale: 30 }

export function raw(fragments: TemplateStringsArray, ...nodes: OperationNode[]): OperationNode {
  return RawNode.create(fragments, nodes)
}

/** Undefined for a column or another expression. It sees through `sql.val` and `sql.lit`. */
export function valueOf(node: OperationNode): unknown {
  if (ValueNode.is(node)) return node.value
  const isWrapper =
    RawNode.is(node) && node.sqlFragments.length === 2 && !node.sqlFragments.join('')
  return isWrapper ? valueOf(node.parameters[0]!) : undefined
}

export function isValue(node: OperationNode): boolean {
  return valueOf(node) !== undefined
}

export function itemsOf(node: OperationNode): OperationNode[] | undefined {
  if (PrimitiveValueListNode.is(node)) return node.values.map((value) => ValueNode.create(value))
  return ValueListNode.is(node) ? [...node.values] : undefined
}

/** The string that the node holds, if that is a number's. */
export function digitsOf(node: OperationNode): string | undefined {
  const value = valueOf(node)
  return typeof value === 'string' && NUMBER.test(value) ? value : undefined
}

/** An integer or a decimal for a value that spells one. It stays a parameter, and so out of the log. */
export function numberOf(node: OperationNode): OperationNode | undefined {
  const value = valueOf(node)
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return
  const text = String(value)
  const [match, whole = '', fraction, exponent] = NUMBER.exec(text) ?? []
  const scale = Math.max((fraction?.length ?? 0) - Number(exponent ?? 0), 0)
  const digits = Math.max(whole.length + Number(exponent ?? 0), 1) + scale
  if (!match || digits > MOST.digits || scale > MOST.scale) return undefined
  if (fraction !== undefined || exponent !== undefined) {
    return RawNode.create(['cast(', ` as decimal(${digits}, ${scale}))`], [ValueNode.create(text)])
  }
  return ValueNode.create(Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text))
}

/** The same, for a string that the number would turn back into: not for `007` or `1e3`. */
export function plainNumberOf(node: OperationNode): OperationNode | undefined {
  return PLAIN_NUMBER.test(digitsOf(node) ?? '') ? numberOf(node) : undefined
}
