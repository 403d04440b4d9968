"""The file around the text: its styles, page and properties, and bytes that depend on nothing else."""

import io
import zipfile

import docx
from docx.document import Document as WordFile
from docx.oxml import parse_xml
from docx.shared import Pt

from symrel.files import sealed_docx
from symrel.templating import MARK, render
from symrel.write.word import page
from symrel.write.word.markup import Element, field, paragraph, printable

# What python-docx's blank file brings along, and a paper has no use for
_LEFTOVERS = ("stylesWithEffects", "thumbnail", "customXml", "extended-properties", "webSettings")
_LONGEST_PROPERTY = 255


def blank_file(title: str) -> WordFile:
    file = docx.Document()
    for links in (file.part.rels, file.part.package.rels):
        for key in [key for key, link in links.items() if link.reltype.endswith(_LEFTOVERS)]:
            del links[key]
    _fill(file.styles.element, "word_styles.xml.j2")
    _fill(file.part.numbering_part.element, "word_numbering.xml.j2")
    _fill(file.settings.element, "word_settings.xml.j2")

    section = file.sections[0]
    section.page_width, section.page_height = Pt(page.WIDTH), Pt(page.HEIGHT)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Pt(page.MARGIN)
    section.footer.is_linked_to_previous = False
    section.footer.part.element[:] = [paragraph("Footer", field("PAGE", 1))]

    properties = file.core_properties
    properties._element[:] = []  # the blank file's author and dates
    properties.title, properties.comments = printable(title)[:_LONGEST_PROPERTY], MARK
    return file


def _fill(part: Element, template: str) -> None:
    part[:] = list(parse_xml(render(template, size=page.TYPE_SIZE, table_size=page.TABLE_TYPE_SIZE)))


def file_bytes(file: WordFile) -> bytes:
    saved, undated = io.BytesIO(), io.BytesIO()
    file.save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(undated, "w") as archive:
        for name, content in sealed_docx(parts).items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0  # the same on every system
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return undated.getvalue()
