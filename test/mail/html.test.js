import { html } from 'leaven/mail'
import t from 'tap'

// The formatter would lay out the markup of a tag that it knows by name.
const tag = html

t.test('values are escaped for text and for quoted attributes', async (t) => {
  t.equal(
    String(tag`<a title="${`"'`}">${'<b>&amp;'}</a>`),
    '<a title="&quot;&#39;">&lt;b&gt;&amp;amp;</a>',
  )
})

t.test('its own results nest, alone or in lists, and look-alikes do not', async (t) => {
  const items = ['<1>', 2].map((item) => tag`<li>${item}</li>`)
  t.equal(
    String(tag`<ul>${items}</ul>${['<', '>']}`),
    '<ul><li>&lt;1&gt;</li><li>2</li></ul>&lt;&gt;',
  )
  t.equal(String(tag`${{ toString: () => '<b>' }}`), '&lt;b&gt;')
})

t.test('null, undefined and false leave nothing, but zero stays', async (t) => {
  t.equal(String(tag`${null}${undefined}${false}${0}`), '0')
})

t.test('escapes in the template work, and one that JavaScript lacks is kept', async (t) => {
  t.equal(String(tag`a\n${1}content: '\2014'`), "a\n1content: '\\2014'")
})

t.test('it is a string in JSON, so a message can be queued', async (t) => {
  t.equal(JSON.stringify({ html: tag`<br>` }), '{"html":"<br>"}')
})
