// Pointing at something marks every element that has its data-mark, all over the page. A click
// keeps the mark while the pointer goes elsewhere.

const pointer = { marked: null, pinned: null, overlays: [] };

function mark(key) {
    if (key === pointer.marked) return;
    pointer.marked = key;
    document.querySelectorAll('.marked').forEach((element) => element.classList.remove('marked'));
    document.body.classList.toggle('pointing', key != null);
    pointer.overlays = pointer.overlays.filter(({ layer }) => layer.isConnected);
    for (const { layer, draw } of pointer.overlays) replaceContent(layer, key != null && draw(key));
    if (key == null) return;
    document.querySelectorAll(`[data-mark="${CSS.escape(key)}"]`)
        .forEach((element) => element.classList.add('marked'));
}

// A layer for what is drawn only while it is marked: `draw(key)` returns that, or nothing.
function overlay(draw) {
    const layer = svg('g', { class: 'overlay' });
    pointer.overlays.push({ layer, draw });
    return layer;
}

// Lets `element` say what is under the pointer: `find(event)` returns {key, text}, or nothing.
const finders = new WeakMap();

function explain(element, find) {
    finders.set(element, find);
    return element;
}

function underPointer(event) {
    for (let element = event.target; element instanceof Element; element = element.parentNode) {
        const found = { key: element.dataset.mark, ...finders.get(element)?.(event) };
        if (found.key != null || found.text) return found;
    }
    return {};
}

function showTip(text, event) {
    const tip = document.getElementById('tip');
    tip.hidden = !text;
    if (!text) return;
    tip.textContent = text;
    tip.style.left = `${
        Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))
    }px`;
    tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}

function followPointer() {
    document.addEventListener('pointermove', (event) => {
        const { key, text } = underPointer(event);
        mark(key ?? pointer.pinned);
        showTip(text, event);
    });
    document.addEventListener('click', (event) => {
        if (event.target.closest('button, label, th')) return;
        const { key = null } = underPointer(event);
        pointer.pinned = key === pointer.pinned ? null : key;
        mark(key);
    });
    document.documentElement.addEventListener('pointerleave', () => {
        mark(pointer.pinned);
        showTip(null);
    });
}
