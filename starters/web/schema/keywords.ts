import { _, type Ajv, type CodeKeywordDefinition, type KeywordCxt, type Name } from 'ajv'
import { duplicateIn, isComposite, oneOfValues } from './equality.ts'

/** Up to here, Ajv compares with each value in turn faster than a set is asked. */
const FEW_VALUES = 50
/** Ajv's `Type.Num`, which its entry does not export. */
const INDEX = 0

/** Replaces the checks in which Ajv is wrong or takes quadratic time. Their messages stay. */
export function mendKeywords(ajv: Ajv): void {
  const replace = (
    keyword: string,
    code: (cxt: KeywordCxt) => void,
    applies = (_schema: never): boolean => true,
  ): void => {
    // Each Ajv has its own copy of a definition.
    const definition = ajv.getKeyword(keyword) as CodeKeywordDefinition
    const original = definition.code
    definition.code = (cxt) => (!cxt.$data && applies(cxt.schema as never) ? code : original)(cxt)
  }
  replace('uniqueItems', uniqueItems, Boolean)
  // With `next`, Ajv's own also reads `minContains` and `maxContains`.
  replace('contains', contains, () => !ajv.opts.next)
  // Ajv's comparison calls `valueOf` and `toString`, which may be fields of the body.
  replace('const', (cxt) => passIf(cxt, oneOfValues([cxt.schema])), isComposite)
  replace(
    'enum',
    (cxt) => passIf(cxt, oneOfValues(cxt.schema as unknown[])),
    (values: unknown[]) => values.length > FEW_VALUES || values.some(isComposite),
  )
  replace(
    'multipleOf',
    (cxt) => passIf(cxt, multipleOf(cxt.schema as number)),
    (step: number) => step > 0 && step < Infinity && !ajv.opts.multipleOfPrecision,
  )
  ajv.addKeyword({ keyword: 'fills', before: '$ref', code: fills })
}

function nameOf({ gen }: KeywordCxt, ref: (value: never) => unknown): Name {
  return gen.scopeValue('keyword', { ref })
}

function passIf(cxt: KeywordCxt, test: (value: never) => boolean): void {
  cxt.pass(_`${nameOf(cxt, test)}(${cxt.data})`)
}

function uniqueItems(cxt: KeywordCxt): void {
  const pair = cxt.gen.const('pair', _`${nameOf(cxt, duplicateIn)}(${cxt.data})`)
  cxt.setParams({ j: _`${pair}[0]`, i: _`${pair}[1]` })
  cxt.fail(pair)
}

/** Ajv's own keeps the faults of every item that is not the wanted one. */
function contains(cxt: KeywordCxt): void {
  const { gen, data } = cxt
  const found = gen.let('found', false)
  const valid = gen.name('valid')
  gen.forRange('i', 0, _`${data}.length`, (dataProp) => {
    const quietly = { compositeRule: true, createErrors: false, allErrors: false } as const
    cxt.subschema({ keyword: 'contains', dataProp, dataPropType: INDEX, ...quietly }, valid)
    cxt.reset()
    gen.if(valid, () => gen.assign(found, true).break())
  })
  cxt.setParams({ min: 1 })
  cxt.pass(found)
}

/** Decides on the decimal digits, since 19.99 / 0.01 is 1998.9999999999998. */
function multipleOf(step: number): (value: number) => boolean {
  const [stepDigits, stepExponent] = decimalOf(step)
  return (value) => {
    if (Number.isSafeInteger(value) && Number.isSafeInteger(step)) return value % step === 0
    if (!Number.isFinite(value)) return false
    const [digits, exponent] = decimalOf(value)
    // Neither has a zero at its end, so a value with a finer last digit is no multiple.
    if (exponent < stepExponent) return value === 0
    return (digits * 10n ** BigInt(exponent - stepExponent)) % stepDigits === 0n
  }
}

/** The shortest digits that stand for the number, and the power of ten of the last. */
function decimalOf(value: number): [digits: bigint, exponent: number] {
  const [mantissa = '', exponent] = Math.abs(value).toExponential().split('e')
  const digits = mantissa.replace('.', '')
  return [BigInt(digits), Number(exponent) - digits.length + 1]
}

/** Defaults by name, which are filled in before anything else is checked. */
function fills(cxt: KeywordCxt): void {
  if (!cxt.it.opts.useDefaults || cxt.it.compositeRule) return
  const defaults = Object.entries(cxt.schema as object)
  const fill = (value: unknown): void => {
    if (!isComposite(value) || Array.isArray(value)) return
    for (const [name, it] of defaults) {
      if (!Object.hasOwn(value, name)) Reflect.set(value, name, structuredClone(it))
    }
  }
  cxt.gen.code(_`${nameOf(cxt, fill)}(${cxt.data})`)
}
