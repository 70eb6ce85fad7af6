"""Everything that a record says, in English and in Portuguese."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from melrica.pipelines.model.lineage import RemarkEntry, Share
from melrica.transforms.figures import figure

from .portuguese import gist_of, translated, translated_source

# INSPIRE's validator compares the theme labels and the regulation's title with its own, oddities included.
_THEMES = {
    "ac": ("Atmospheric conditions", "Condições atmosféricas"),
    "ad": ("Addresses", "Endereços"),
    "af": ("Agricultural and aquaculture facilities", "Instalações agrícolas e aquícolas"),
    "am": (
        "Area management/restriction/regulation zones and reporting units",
        "Zonas de gestão/restrição/regulamentação e unidades de referência",
    ),
    "au": ("Administrative units", "Unidades administrativas"),
    "br": ("Bio-geographical regions", "Regiões biogeográficas"),
    "bu": ("Buildings", "Edifícios"),
    "cp": ("Cadastral parcels", "Parcelas cadastrais"),
    "ef": ("Environmental monitoring facilities", "Instalações de monitorização do ambiente"),
    "el": ("Elevation", "Altitude"),
    "er": ("Energy resources", "Recursos energéticos"),
    "ge": ("Geology", "Geologia"),
    "gg": ("Geographical grid systems", "Sistemas de quadrículas geográficas"),
    "gn": ("Geographical names", "Toponímia"),
    "hb": ("Habitats and biotopes", "Habitats e biótopos"),
    "hh": ("Human health and safety", "Saúde humana e segurança"),
    "hy": ("Hydrography", "Hidrografia"),
    "lc": ("Land cover", "Ocupação do solo"),
    "lu": ("Land use", "Uso do solo"),
    "mf": ("Meteorological geographical features", "Características geometeorológicas"),
    "mr": ("Mineral resources", "Recursos minerais"),
    "nz": ("Natural risk zones", "Zonas de risco natural"),
    "of": ("Oceanographic geographical features", "Características oceanográficas"),
    "oi": ("Orthoimagery", "Ortoimagens"),
    "pd": ("Population distribution — demography", "Distribuição da população — demografia"),
    "pf": ("Production and industrial facilities", "Instalações industriais e de produção"),
    "ps": ("Protected sites", "Sítios protegidos"),
    "rs": ("Coordinate reference systems", "Sistemas de referencia"),
    "sd": ("Species distribution", "Distribuição das espécies"),
    "so": ("Soil", "Solo"),
    "sr": ("Sea regions", "Regiões marinhas"),
    "su": ("Statistical units", "Unidades estatísticas"),
    "tn": ("Transport networks", "Redes de transporte"),
    "us": ("Utility and governmental services", "Serviços de utilidade pública e do Estado"),
}

_PHRASES = {f"theme {theme}": labels for theme, labels in _THEMES.items()} | {
    "regulation": (
        "COMMISSION REGULATION (EU) No 1089/2010 of 23 November 2010 implementing Directive 2007/2/EC of "
        "the European Parliament and of the Council as regards interoperability of spatial data sets and "
        "services",
        "REGULAMENTO (UE) N. o 1089/2010 DA COMISSÃO de 23 de Novembro de 2010 que estabelece as disposições "
        "de execução da Directiva 2007/2/CE do Parlamento Europeu e do Conselho relativamente à "
        "interoperabilidade dos conjuntos e serviços de dados geográficos",
    ),
    "conformity None": ("Conformity was not evaluated.", "A conformidade não foi avaliada."),
    "conformity True": (
        "The publisher states that the data conforms.",
        "A entidade responsável declara que os dados estão conformes.",
    ),
    "conformity False": (
        "The publisher states that the data does not conform.",
        "A entidade responsável declara que os dados não estão conformes.",
    ),
    "noLimitations": ("No limitations on public access", "Sem restrições ao acesso público"),
    "limited": (
        "Public access is limited under Article 13(1)({point}) of Directive 2007/2/EC",
        "O acesso público é restringido nos termos do artigo 13.º, n.º 1, alínea {point}), da Diretiva 2007/2/CE",
    ),
    "noConditionsApply": ("No conditions apply to access and use", "Sem condições de acesso e utilização"),
    "conditionsUnknown": (
        "The conditions of access and use are unknown",
        "As condições de acesso e utilização são desconhecidas",
    ),
    # Lineage
    "made": (
        "{output} was made from {inputs} by Melrica {version} on {day}.",
        "O ficheiro {output} foi produzido a partir de {inputs} com o programa Melrica {version}, em {day}.",
    ),
    "handed over": (
        "Melrica {version} converted {inputs} on {day}, and handed the result to Python.",
        "O programa Melrica {version} converteu {inputs} em {day} e entregou o resultado ao Python.",
    ),
    "python data": ("data in Python", "dados em Python"),
    "and more": ("{names} and {count} more", "{names} e mais {count}"),
    "route": (
        "Coordinates were taken from {source} to {target} by these operations: {operations}.",
        "As coordenadas foram transformadas de {source} para {target} pelas operações: {operations}.",
    ),
    "unchanged": ("The coordinates were not changed.", "As coordenadas não foram alteradas."),
    "earlier": ("The source's own lineage: {statement}", "Histórico dos dados de origem: {statement}"),
    "warnings": ("Warnings: {warnings}", "Avisos: {warnings}"),
    "notes": ("Notes: {warnings}", "Notas: {warnings}"),
    "full lineage": ("The full lineage is in {name}.", "O histórico completo encontra-se em {name}."),
    "step helmert": ("Datum change by Helmert transformation", "Mudança de datum por transformação de Helmert"),
    "step gridshift": ("Datum change by a grid of shifts", "Mudança de datum por grelha de diferenças"),
    "step project": ("Change of map projection", "Mudança de projeção cartográfica"),
    "step heights": ("Change of vertical reference", "Mudança de referencial altimétrico"),
    "step normal_heights": ("Normal heights from gravity", "Cálculo de altitudes normais a partir da gravidade"),
    "step grid": (
        "Interpolation of gravity stations to a grid of normal heights",
        "Interpolação de estações gravimétricas para uma grelha de altitudes normais",
    ),
    "step python": ("Work outside Melrica", "Processamento fora do programa Melrica"),
    "step": ("Coordinate operation", "Operação sobre coordenadas"),
    "operation": (
        "{action}, from {source} to {target}. Operation: {name}. Method: {method}. Publisher: {publisher}.",
        "{action}, de {source} para {target}. Operação: {name}. Método: {method}. Autoria: {publisher}.",
    ),
    "unofficial": ("This is not an official operation.", "Esta operação não é oficial."),
    "parameters": ("Parameters: {parameters}.", "Parâmetros: {parameters}."),
    "file": ("File: {name}, SHA-256 {sha256}.", "Ficheiro: {name}, SHA-256 {sha256}."),
    "stated": ("Accuracy: {figures}.", "Exatidão: {figures}."),
    "basis measured": ("RMS against the official grid, {grid}", "EMQ face à grelha oficial, {grid}"),
    "beside": ("the publisher states {stated}", "a entidade autora declara {stated}"),
    "beside rms": ("the publisher states an RMS of {stated}", "a entidade autora declara um EMQ de {stated}"),
    "beside bound": ("the publisher states a bound of {stated}", "a entidade autora declara um limite de {stated}"),
    "basis": ("the stated figure, used as it is", "valor declarado, usado tal como está"),
    "basis rms": ("the publisher's RMS", "EMQ da entidade autora"),
    "basis bound": ("the publisher's bound, used as it is", "limite da entidade autora, usado tal como está"),
    "layers": ("Layers: {names}.", "Camadas: {names}."),
    "harmonised": (
        "The data was mapped to these INSPIRE feature types: {types}.",
        "Os dados foram harmonizados segundo estes tipos de objeto INSPIRE: {types}.",
    ),
    "mapped": (
        "Mapping of the layer {layer} to the feature type {type} ({namespace}). Features: {count}.",
        "Correspondência entre a camada {layer} e o tipo de objeto {type} ({namespace}). Objetos: {count}.",
    ),
    "rows taken": ("Rows taken: {where}.", "Linhas escolhidas: {where}."),
    "merged": ("Rows with one inspireId were merged.", "As linhas com o mesmo inspireId foram unidas."),
    "properties": ("Properties: {properties}.", "Propriedades: {properties}."),
    "filled": (
        "{name} = {source}, filled in {filled} of {count}",
        "{name} = {source}, preenchida em {filled} de {count}",
    ),
    "void": ("Void ({reason}): {names}.", "Sem valor ({reason}): {names}."),
    "software": ("Software: {software}.", "Programas: {software}."),
    "resampled": (
        "The cells were resampled once, by {method}.",
        "As células foram reamostradas uma única vez, por {method}.",
    ),
    "resampling bilinear": ("bilinear interpolation", "interpolação bilinear"),
    "resampling nearest": ("nearest neighbour", "vizinho mais próximo"),
    "resampling cubic": ("cubic convolution", "convolução cúbica"),
    "resampling average": ("area average", "média ponderada pela área"),
    "resampling": ("interpolation", "interpolação"),
    "source": ("{role}: {name}, {size} bytes, SHA-256 {sha256}.", "{role}: {name}, {size} bytes, SHA-256 {sha256}."),
    "source system": ("Reference system: {names}.", "Sistema de referência: {names}."),
    "role input": ("Input", "Dados de origem"),
    "role grid": ("Correction grid", "Grelha de correções"),
    "role parameters": ("Transformation parameters", "Parâmetros de transformação"),
    "role stations": ("Gravity stations", "Estações gravimétricas"),
    "role dem": ("Terrain model", "Modelo digital do terreno"),
    "role checkpoints": ("Check points", "Pontos de verificação"),
    "role": ("Auxiliary file", "Ficheiro auxiliar"),
    # Accuracy
    "horizontal": ("horizontal", "planimétrica"),
    "vertical": ("vertical", "altimétrica"),
    "measure horizontal": ("Root mean square error of planimetry", "Erro médio quadrático planimétrico"),
    "measure vertical": ("Root mean square error", "Erro médio quadrático"),
    "unknown": ("unknown", "valor desconhecido"),
    "total": ("Estimated {axis} accuracy (RMSE): {total}.", "Exatidão {axis} estimada (EMQ): {total}."),
    "leaves out": (
        "This figure is a lower bound: it does not include the unknown error of {names}.",
        "Este valor é um limite inferior: não inclui as parcelas de valor desconhecido ({names}).",
    ),
    "propagated": (
        "Root sum of squares of independent errors: {shares}.",
        "Raiz quadrada da soma dos quadrados de parcelas independentes: {shares}.",
    ),
    "measured": (
        "Measured {axis} accuracy (RMSE): {rmse}, with a bias of {bias} and a maximum of {maximum}.",
        "Exatidão {axis} medida (EMQ): {rmse}, com viés de {bias} e máximo de {maximum}.",
    ),
    "compared": (
        "Independent check points compared with the output: {points}.",
        "Pontos de verificação independentes comparados com o resultado: {points}.",
    ),
}


@dataclass(frozen=True)
class Wording:
    language: str

    def __call__(self, key: str, /, **values: object) -> str:
        return _PHRASES[key][self.language == "por"].format(**values)

    def kind_of(self, family: str, member: str) -> str:
        """The phrase for one kind of step or role, or the general one for a kind that has none."""
        return self(f"{family} {member}" if f"{family} {member}" in _PHRASES else family)

    def term(self, english: str) -> str:
        """The name of an operation, a method or a share."""
        return translated(english) if self.language == "por" else english

    def source(self, english: str) -> str:
        """What fills a property of a feature."""
        return translated_source(english) if self.language == "por" else english

    def share(self, share: Share) -> str:
        return self.term(share.name) + (f" [{share.publisher}]" if share.publisher else "")

    def basis(self, share: Share) -> str:
        """Where a published operation's figure comes from; empty for any other share."""
        basis = share.basis
        if basis is None or share.rmse is None:
            return ""
        kind = f" {basis.kind}" if basis.kind else ""
        if basis.measured_against is None:
            return self(f"basis{kind}")
        measured = self("basis measured", grid=basis.measured_against)
        return (
            measured
            if basis.stated is None
            else f"{measured}; {self(f'beside{kind}', stated=self.metres(basis.stated))}"
        )

    def remarks(self, remarks: Sequence[RemarkEntry]) -> str:
        if self.language == "por":
            return gist_of(remarks)
        return " ".join(dict.fromkeys(remark.message for remark in remarks))

    def metres(self, value: float | None) -> str:
        if value is None:
            return self("unknown")
        digits = figure(value)
        return f"{digits.replace('.', ',') if self.language == 'por' else digits} m"
