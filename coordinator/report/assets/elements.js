// Building the page. Text only ever becomes a text node, so nothing in a name can act as markup.

const SVG_NAMESPACE = 'http://www.w3.org/2000/svg';

// What XML forbids or hides would spoil a saved figure.
function printable(text) {
    return String(text).replace(/[\u0000-\u0008\u000b-\u001f\ufffe\uffff]/g, '\ufffd');
}

function fill(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) {
        if (typeof value === 'function') element.addEventListener(name, value);
        else if (typeof value === 'number') element.setAttribute(name, Number(value.toFixed(2)));
        else if (value != null) element.setAttribute(name, printable(value));
    }
    for (const child of children.flat(Infinity)) {
        if (child instanceof Node) element.append(child);
        else if (child != null && child !== false) element.append(printable(child));
    }
    return element;
}

// An attribute that is a function listens for the event of its name.
function html(tag, attributes = {}, ...children) {
    return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
    return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

function replaceContent(element, ...children) {
    element.replaceChildren();
    return fill(element, {}, children);
}

function section(id, title, controls, ...content) {
    return html(
        'section',
        { id },
        html('div', { class: 'heading' }, html('h2', {}, title), controls),
        content,
    );
}

function note(...text) {
    return html('p', { class: 'note' }, text);
}

function columns(...children) {
    return html('div', { class: 'columns' }, children);
}

function facts(pairs) {
    return html(
        'dl',
        {},
        pairs.map(
            ([name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value)),
        ),
    );
}

function swatch(color) {
    return html('span', { class: 'swatch', style: `background: ${color ?? 'transparent'}` });
}

function verdictWord(verdict) {
    return html('span', { class: `verdict ${VERDICTS[verdict].tone}` }, VERDICTS[verdict].title);
}

// A sentence in which `settings` stand between backquotes.
function reasonText(sentence) {
    return sentence.split(/(?<=^|\s)`([\w.: -]+)`/).map((
        part,
        i,
    ) => (i % 2 ? html('code', {}, part) : part));
}

// A menu that calls `choose` with the index of an option.
function menu(label, options, chosen, choose) {
    const select = html(
        'select',
        { name: label, change: () => choose(select.selectedIndex) },
        options.map((option) => html('option', {}, option)),
    );
    select.selectedIndex = chosen;
    return html('label', {}, `${label} `, select);
}

// A section that `draw` fills afresh for each option of its menu.
function switchedSection(id, title, label, options, chosen, draw) {
    const body = html('div', {}, draw(chosen));
    const control = options.length > 1 &&
        menu(label, options, chosen, (index) => replaceContent(body, draw(index)));
    return section(id, title, control, body);
}

function compareValues(one, other) {
    if (typeof one === 'string') return one.localeCompare(other, 'en', { numeric: true });
    return (one ?? Infinity) - (other ?? Infinity) || 0;
}

// A field is {title, value(item), show(value, item), text}. A click on a title sorts. Rows are made
// as the reader scrolls towards them.
function table(fields, items, rowAttributes = () => ({})) {
    const alignment = (field) => ({ class: field.text ? 'text' : null });
    const row = (item) =>
        html(
            'tr',
            rowAttributes(item),
            fields.map((field) => {
                const value = field.value(item);
                return html('td', alignment(field), field.show ? field.show(value, item) : value);
            }),
        );
    const sorted = [...items], body = html('tbody');
    const extend = () =>
        fill(body, {}, sorted.slice(body.rows.length, body.rows.length + 100).map(row));

    const sort = (field, head) => {
        const sign = head.getAttribute('aria-sort') === 'descending' ? 1 : -1;
        heads.forEach((other) => other.removeAttribute('aria-sort'));
        head.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
        sorted.sort((one, other) => sign * compareValues(field.value(one), field.value(other)));
        replaceContent(body);
        extend();
    };
    const heads = fields.map((field) =>
        html(
            'th',
            { ...alignment(field), click: (event) => sort(field, event.currentTarget) },
            field.title,
        )
    );
    const scroll = ({ target }) =>
        target.scrollHeight - target.scrollTop < 3 * target.clientHeight && extend();
    return html(
        'div',
        { class: 'scroll', scroll },
        html('table', {}, html('thead', {}, html('tr', {}, heads)), extend()),
    );
}

// Drawings carry all their styling as attributes, so a copy stands alone.
function saveDrawing(drawing, title) {
    const copy = drawing.cloneNode(true);
    copy.querySelectorAll('.overlay').forEach((overlay) => overlay.remove());
    copy.prepend(svg('title', {}, title));
    const text = `<?xml version="1.0" encoding="UTF-8"?>\n${
        new XMLSerializer().serializeToString(copy)
    }\n`;
    const address = URL.createObjectURL(new Blob([text], { type: 'image/svg+xml' }));
    const words = title.toLowerCase().match(/[a-z0-9]+/g) ?? ['figure'];
    html('a', { href: address, download: `${words.join('-').slice(0, 80)}.svg` }).click();
    URL.revokeObjectURL(address);
}

function captioned(title, drawing) {
    fill(drawing, { role: 'img', 'aria-label': title }, []);
    const save = html('button', { click: () => saveDrawing(drawing, title) }, 'Save SVG');
    return html('figure', {}, html('figcaption', {}, html('span', {}, title), save), drawing);
}
