// Decimals and big integers are written as strings, and with a string MySQL computes in floats or
// compares as text. The same digits may be meant for a text column, and no column's type is known
// here. So digits become a number only where that changes nothing for text, or the server chooses.
import {
  AggregateFunctionNode,
  AndNode,
  BinaryOperationNode,
  CaseNode,
  FunctionNode,
  type OperationNode,
  OperatorNode,
  ParensNode,
  RawNode,
  ReferenceNode,
  TupleNode,
  UnaryOperationNode,
  ValueListNode,
  ValueNode,
} from 'kysely'
import { digitsOf, isValue, itemsOf, numberOf, plainNumberOf, raw, valueOf } from './digits.ts'

type Node = OperationNode
type Call = FunctionNode | AggregateFunctionNode

const ARITHMETIC = new Set(['+', '-', '*', '/', '%'])
const OF_NUMBERS = new Set('abs avg ceil ceiling floor mod rand round sign sum truncate'.split(' '))
/** The functions that give one of their arguments, each with the first that it may give. */
const CHOICES = new Map(Object.entries({ coalesce: 0, ifnull: 0, if: 1 }))
const COMPARING_CHOICES = new Set(['greatest', 'least', 'nullif'])
/** With each comparison, one that holds for all its rows even in floats, and can use an index. */
const COMPARISONS = new Map<string, string | undefined>([
  ['=', '='],
  ['<=>', '<=>'],
  ['<', '<='],
  ['<=', '<='],
  ['>', '>='],
  ['>=', '>='],
  ['<>', undefined],
  ['!=', undefined],
])
/** Up to here a float is exact for a whole number. With a decimal, a comparison is always exact. */
const FLOAT_DIGITS = 15

/** The node as it must be sent. What it contains is left for later calls. */
export function withExactNumbers(node: Node): Node {
  if (BinaryOperationNode.is(node)) return operation(node)
  if (UnaryOperationNode.is(node) && isNumeric(node)) {
    return { ...node, operand: asNumber(node.operand) } as Node
  }
  if (CaseNode.is(node)) return withTypedConditions(node)
  if (!isCall(node)) return node
  const name = nameOf(node)
  if (OF_NUMBERS.has(name)) return mapArguments(node, asNumber)
  if (!COMPARING_CHOICES.has(name)) return node
  const model = argumentsOf(node).find((argument) => !isValue(argument))
  return model ? mapArguments(node, (argument) => typedLike(model, argument)) : node
}

function operation(written: BinaryOperationNode): Node {
  const operator = operatorOf(written)
  if (ARITHMETIC.has(operator)) return arithmetic(written, operator)
  if (!COMPARISONS.has(operator) && !['in', 'not in', 'between'].includes(operator)) return written
  const [left, right] = [choice(written.leftOperand), choice(written.rightOperand)]
  const node = { ...written, leftOperand: left, rightOperand: right }
  if (operator === 'in' || operator === 'not in') return membership(left, operator, right) ?? node
  if (COMPARISONS.has(operator)) return comparison(left, operator, right) ?? node
  if (!AndNode.is(right)) return node
  const ends = [right.left, right.right]
  if (isNumeric(left))
    return raw`${left} between ${asNumber(right.left)} and ${asNumber(right.right)}`
  // An expression is evaluated twice from here on, and may be such as `rand()`.
  const needsCare = ReferenceNode.is(left) ? digitsOf : hasLongDigits
  if (![left, ...ends].some((it) => needsCare(it))) return node
  const [from, to] = (['>=', '<='] as const).map((it, at) =>
    BinaryOperationNode.create(left, OperatorNode.create(it), ends[at]!),
  )
  return raw`(${from!} and ${to!})`
}

function arithmetic({ leftOperand, rightOperand }: BinaryOperationNode, operator: string): Node {
  const [left, right] = [asNumber(leftOperand), asNumber(rightOperand)]
  // An exact quotient has only four decimals more than its dividend, where a float had sixteen digits.
  const wasFloat = [leftOperand, rightOperand].some((it) => digitsOf(it) ?? isTiny(valueOf(it)))
  return binary(
    operator === '/' && wasFloat ? raw`${left} * 1.0000000000000000` : left,
    operator,
    right,
  )
}

function comparison(left: Node, operator: string, right: Node): Node | undefined {
  if (isNumeric(left) || isNumeric(right)) return binary(asNumber(left), operator, asNumber(right))
  // To look a value up in an index, MariaDB rounds it to the column's scale.
  const mayRound = (it: Node): boolean =>
    /^(?:=|<=>)$/.test(operator) && /\./.test(digitsOf(it) ?? '')
  if (![left, right].some((it) => hasLongDigits(it) || mayRound(it))) return undefined
  const exact = binary(typedLike(right, left), operator, typedLike(left, right))
  // Where floats tie, the next member of a tuple would decide.
  const rough = TupleNode.is(left) && operator !== '=' ? undefined : COMPARISONS.get(operator)
  return rough ? raw`(${binary(left, rough, right)} and ${exact})` : exact
}

/** The list as it is serves text and the index. What it finds in a column of numbers is looked up again. */
function membership(left: Node, operator: 'in' | 'not in', right: Node): Node | undefined {
  const items = itemsOf(right)
  if (!items) return undefined
  const among = (list: Node[]): Node => binary(left, 'in', ValueListNode.create(list))
  const both = (rough: Node, exact: Node): Node =>
    operator === 'in' ? raw`(${rough} and ${exact})` : raw`(not (${rough} and ${exact}))`

  if (TupleNode.is(left) || isValue(left)) {
    if (![left, ...items].some(hasLongDigits)) return undefined
    const each = items.map((item) => binary(typedLike(item, left), '=', typedLike(left, item)))
    const any = RawNode.create(['(', ...each.slice(1).map(() => ' or '), ')'], each)
    return both(among(items), any)
  }
  if (!items.some((item) => digitsOf(item))) return undefined
  if (isNumeric(left))
    return binary(asNumber(left), operator, ValueListNode.create(items.map(asNumber)))
  const [texts, numbers]: [Node[], Node[]] = [[], []]
  const hasLong = items.some(hasLongDigits)
  for (const item of items) {
    const [value, number] = [valueOf(item), numberOf(item)]
    const isWord = !number && typeof value === 'string'
    // It may be a time. Among long digits it is not, and equals no number.
    if (isWord && !hasLong) return undefined
    if (!isWord) numbers.push(number ?? item)
    texts.push(number && typeof value !== 'string' ? ValueNode.create(`${value as bigint}`) : item)
  }
  if (numbers.length === 0) return undefined
  // Numbers and times have a higher coercibility than any text.
  const isText = raw`coercibility(${left}) <= coercibility('')`
  return both(among(texts), raw`(${isText} or ${among(numbers)})`)
}

/**
 * For what is compared: beside text, MySQL turns the number back into the same digits. What is
 * selected or written is exact as text, and an `enum` would take a number for a position.
 */
function choice(node: Node): Node {
  let hasType = false
  mapResults(node, (result) => ((hasType ||= !isValue(result) && !RawNode.is(result)), result))
  return hasType ? mapResults(node, (result) => plainNumberOf(result) ?? result) : node
}

function withTypedConditions(node: CaseNode): CaseNode {
  const { value: model } = node
  if (!model) return node
  const when = node.when?.map((it) => ({ ...it, condition: typedLike(model, it.condition) }))
  return { ...node, when }
}

/** A value that is a number if `model` is one, and otherwise text. `model` is not evaluated. */
function typedLike(model: Node, node: Node): Node {
  if (TupleNode.is(model) && TupleNode.is(node)) {
    return TupleNode.create(node.values.map((it, at) => typedLike(model.values[at] ?? it, it)))
  }
  const number = isValue(model) || isQuantifier(model) ? undefined : plainNumberOf(node)
  return number ? raw`if(0, ${model}, ${number})` : node
}

/** For where only a number makes sense. */
function asNumber(node: Node): Node {
  if (ParensNode.is(node)) return ParensNode.create(asNumber(node.node))
  if (isCall(node) && COMPARING_CHOICES.has(nameOf(node))) return mapArguments(node, asNumber)
  const value = valueOf(node)
  if (typeof value === 'number' && !isTiny(value)) return node
  return numberOf(node) ?? mapResults(node, asNumber)
}

/** It is sent with an exponent, which makes it a float. */
const isTiny = (value: unknown): boolean => typeof value === 'number' && `${value}`.includes('e-')

/** `any (…)` and `all (…)` can stand nowhere else. */
function isQuantifier(node: Node): boolean {
  const start = isCall(node) ? node.func : RawNode.is(node) ? node.sqlFragments[0]! : ''
  return /^\s*(?:any|some|all)\b/i.test(start)
}

function isNumeric(node: Node): boolean {
  if (ParensNode.is(node)) return isNumeric(node.node)
  if (isCall(node)) return OF_NUMBERS.has(nameOf(node))
  const isOperation = BinaryOperationNode.is(node) || UnaryOperationNode.is(node)
  return isOperation && ARITHMETIC.has(operatorOf(node))
}

function hasLongDigits(node: Node): boolean {
  if (TupleNode.is(node)) return node.values.some(hasLongDigits)
  return (digitsOf(node)?.length ?? 0) > FLOAT_DIGITS
}

/** Changes the expressions of which a `case`, a `coalesce` or the like gives one. */
function mapResults(node: Node, change: (result: Node) => Node): Node {
  if (CaseNode.is(node)) {
    const when = node.when?.map((it) => ({ ...it, result: it.result && change(it.result) }))
    return { ...node, when, else: node.else && change(node.else) } as Node
  }
  const first = isCall(node) ? CHOICES.get(nameOf(node)) : undefined
  if (first === undefined) return node
  return mapArguments(node as Call, (argument, at) => (at < first ? argument : change(argument)))
}

function mapArguments(node: Call, change: (argument: Node, at: number) => Node): Node {
  const key = FunctionNode.is(node) ? 'arguments' : 'aggregated'
  return { ...node, [key]: argumentsOf(node).map(change) }
}

const isCall = (node: Node): node is Call => FunctionNode.is(node) || AggregateFunctionNode.is(node)
const nameOf = (node: Call): string => node.func.toLowerCase()
const argumentsOf = (node: Call): readonly Node[] =>
  FunctionNode.is(node) ? node.arguments : node.aggregated
const operatorOf = ({ operator }: { readonly operator: Node }): string =>
  OperatorNode.is(operator) ? operator.operator : ''

/** As plain SQL, so that it is not rewritten again. */
function binary(left: Node, operator: string, right: Node): Node {
  return RawNode.create(['', ` ${operator} `, ''], [left, right])
}
